# Stratification multiplies any error in the drift's direction, so the fit decides LSIS+.
# The paper's recipe is one round of a few hundred paths, on the second moment.
title: LSIS+ against the presimulation's size and objective
model:
  type: lmm
  accrual: 0.25
  scheme: euler
  steps_per_period: 3
  forwards: {type: linear, level: 0.05, slope: 0.01}
  volatility: {type: linear, level: 0.2, factors: 3, factor_slope: 0.1, maturity_slope: 0.01}
payoff: {strike: 0.055, first_fixing: 0.25, discounted: false}
knots: 3
paths: {main: 200000}
methods:
  second moment: {sampling: stratified, rounds: 1, objective: second-moment}
  pseudo-variance: {sampling: stratified, rounds: 1, objective: pseudo-variance}
  variance: {sampling: stratified, rounds: 1, objective: variance}
  variance, 3 rounds: {sampling: stratified, rounds: 3, objective: variance}
cases:
  - {type: caplet, fixing: 2.5, knots: 1, paths.presimulation: &sizes [200, 500, 4000, 16000]}
  - {type: cap, last_fixing: 2.5, paths.presimulation: *sizes}
  - {type: swaption, expiry: 1.0, end: 6.0, paths.presimulation: *sizes}
