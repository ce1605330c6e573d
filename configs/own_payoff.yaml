# This runs the code in barrier.py, so it needs --allow-code.
title: A cap that a high fixing knocks out
model:
  type: lmm
  accrual: 6M
  forwards: {type: file, file: market/curve.csv, column: zero rate, quote: zero}
  volatility: {type: caplets, file: market/volatilities.csv, column: black vol}
payoff:
  type: python
  function: barrier.py:knock_out_cap
  last_fixing: 5Y
  parameters: {last: 5Y, strike: 3.5%}
  notional: 1_000_000
cases:
  - {parameters.barrier: [5%, 7%]}
