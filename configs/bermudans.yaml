title: Bermudan swaptions
model:
  type: lmm
  accrual: 0.25
  forwards: {type: linear, level: 0.05, slope: 0.01}
  volatility:
    type: abcd
    a: 0.04
    b: 0.08
    c: 0.6
    d: 0.15
    factors: 3
    correlation: {decay: 0.05}
payoff: {type: bermudan-swaption, exercise_every: 1}
knots: 3
paths: {presimulation: 4000, main: 131072}
seed: 1
methods:
  LSIS: {density: shift}
  LSIS+: {density: shift, sampling: stratified}
  Sobol bridge: {density: original, sampling: sobol-bridge}
  Auto: auto
cases:
  - {first_exercise: 1, end: 5, strike: [0.04, 0.055, 0.08]}
  - {first_exercise: 1, end: 10, strike: [0.04, 0.06, 0.12]}
