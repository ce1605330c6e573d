# The figures in market/ are made up. This needs the `dates` extra.
title: A SOFR book, on a model fitted to swaptions
model:
  type: lmm
  valuation_date: 2026-06-15
  index: sofr-3m
  forwards: {type: file, file: market/sofr_swaps.csv, column: par rate, quote: par}
  displacement: 3%
  volatility:
    type: swaptions
    file: market/sofr_swaptions.csv
    quote: normal
    factors: 4
    correlation: {decay: 0.03}
payoff: {notional: 1_000_000}
methods:
  LSIS: {density: shift}
  Auto: auto
paths: {main: 65536}
cases:
  - {type: cap, maturity: 3Y, strike: 4%}
  - {type: swaption, expiry: 2Y, tenor: 5Y, strike: ATM}
  - {type: bermudan-swaption, first_exercise: 1Y, end: 6Y, exercise_every: 1Y, strike: 4%}
