# The figures in market/ are made up. This needs the `dates` extra.
title: Caplets on compounded SOFR
model:
  type: lmm
  valuation_date: 2026-06-15
  index: sofr-3m
  forwards: {type: file, file: market/sofr_swaps.csv, column: par rate, quote: par}
  displacement: 3%
  volatility:
    type: caps
    file: market/sofr_caps.csv
    quote: normal
    factors: 3
    correlation: {decay: 0.05}
payoff: {type: caplet}
knots: 1
paths: {presimulation: 4000, main: 200000}
seed: 1
methods:
  LSIS: {density: shift}
  LSIS+: {density: shift, sampling: stratified}
cases:
  - {fixing: [1Y, 30M, 5Y, 7Y], strike: [2.5%, ATM, 5.5%]}
