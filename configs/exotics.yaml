title: Payoffs with jumps, and other exotics
model:
  type: lmm
  accrual: 6M
  forwards: {type: linear, level: 3%, slope: 0.02}
  volatility:
    type: abcd
    a: 5%
    b: 12%
    c: 0.6
    d: 16%
    factors: 4
    correlation: {decay: 0.15, long_term: 0.3}
paths: {main: 262144}
methods:
  LSIS+: {density: shift, sampling: stratified}
  Sobol bridge: {density: original, sampling: sobol-bridge}
  Auto: auto
cases:
  - {type: digital-caplet, fixing: [1Y, 5Y], strike: [3.5%, 6%]}
  - {type: flexi-cap, first_fixing: 6M, last_fixing: 5Y, strike: 3.5%, max_exercises: [2, 5]}
  - {type: cms-spread-caplet, fixing: 3Y, long: 10Y, short: 2Y, strike: 50bp}
  - {type: swaption, side: receiver, expiry: 3Y, end: 10Y, strike: 3%}
