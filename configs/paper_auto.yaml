title: The paper's products under auto
model:
  type: lmm
  accrual: 0.25
  scheme: euler
  steps_per_period: 3
  forwards: {type: linear, level: 0.05, slope: 0.01}
  volatility: {type: linear, level: 0.2, factors: 3, factor_slope: 0.1, maturity_slope: 0.01}
knots: 3
paths: {presimulation: 4000, main: 262144}
methods:
  Antithetic: {density: original, sampling: antithetic}
  LSIS+: {density: shift, sampling: stratified}
  Sobol bridge: {density: original, sampling: sobol-bridge}
  Auto: auto
cases:
  - {type: caplet, fixing: [1.0, 2.5, 5.0, 7.0], strike: 0.055, knots: 1}
  - {type: cap, first_fixing: 0.25, last_fixing: [1.0, 2.5, 5.0, 7.0], strike: 0.055}
  - {type: swaption, expiry: 0.5, end: 5.5, strike: 0.055}
  - {type: swaption, expiry: 2.0, end: 7.0, strike: 0.055}
  - {type: swaption, expiry: 5.0, end: 10.0, strike: 0.055, knots: 5}
  - {type: straddle, fixing: [1.0, 5.0], strike: 0.06, knots: 1}
