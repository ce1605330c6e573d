# The figures in market/ are made up.
title: Caps and swaptions on a curve from a file
model:
  type: lmm
  accrual: 6M
  forwards: {type: file, file: market/curve.csv, column: zero rate, quote: zero}
  volatility:
    type: caplets
    file: market/volatilities.csv
    column: black vol
    factors: 3
    correlation: {decay: 0.1}
payoff: {notional: 1_000_000}
cases:
  - {type: caplet, fixing: [2Y, 5Y], strike: 3.5%}
  - {type: [cap, floor], first_fixing: 6M, last_fixing: 54M, strike: 3.5%}
  - {type: swaption, expiry: 2Y, end: 7Y, strike: 3.5%}
