title: Structured coupons
model:
  type: lmm
  accrual: 0.25
  scheme: euler
  steps_per_period: 1
  forwards: {type: linear, level: 0.03, slope: 0.0167}
  volatility:
    type: loadings
    rows:
      - [0.159, 0.1267, 0.084]
      - [0.1709, 0.1352, 0.088]
      - [0.1812, 0.1412, 0.0886]
      - [0.1905, 0.1452, 0.086]
      - [0.1988, 0.1472, 0.0805]
      - [0.2065, 0.1474, 0.0722]
      - [0.2134, 0.1457, 0.0615]
      - [0.2195, 0.1423, 0.0487]
      - [0.2247, 0.137, 0.0343]
      - [0.2288, 0.13, 0.0186]
      - [0.2317, 0.1212, 0.0025]
      - [0.2333, 0.1109, -0.0136]
      - [0.2336, 0.0994, -0.029]
      - [0.2326, 0.0868, -0.0431]
      - [0.2306, 0.0735, -0.0553]
      - [0.2277, 0.0599, -0.0655]
      - [0.2244, 0.0462, -0.0734]
      - [0.2207, 0.0327, -0.0788]
      - [0.217, 0.0193, -0.082]
      - [0.2135, 0.0063, -0.0828]
      - [0.2101, -0.0062, -0.0815]
      - [0.2068, -0.0184, -0.0781]
      - [0.2038, -0.0301, -0.0728]
      - [0.2007, -0.0414, -0.0656]
      - [0.1976, -0.052, -0.0568]
      - [0.1943, -0.062, -0.0466]
      - [0.1905, -0.0711, -0.0353]
      - [0.1863, -0.0792, -0.0231]
      - [0.1815, -0.0863, -0.0106]
      - [0.1763, -0.0922, 0.0019]
      - [0.1706, -0.0969, 0.0139]
      - [0.1648, -0.1005, 0.0251]
      - [0.159, -0.1031, 0.0353]
      - [0.1535, -0.1048, 0.0442]
      - [0.1482, -0.1058, 0.0519]
      - [0.1436, -0.1063, 0.0581]
      - [0.1395, -0.1063, 0.063]
      - [0.1362, -0.1061, 0.0666]
      - [0.1337, -0.1058, 0.0688]
      - [0.1321, -0.1053, 0.0698]
knots: 5
paths: {presimulation: 4000, main: 262144}
seed: 1
methods:
  LSIS+: {density: shift, sampling: stratified}
  Sobol bridge: {density: original, sampling: sobol-bridge}
  Bridge and twin: {density: original, sampling: sobol-bridge, control: twin}
  Auto: auto
cases:
  - {type: range-accrual, first_fixing: 0.25, last_fixing: 5.0, low: 0.02, high: 0.045, coupon: 0.06}
  - {type: range-accrual, first_fixing: 1.0, last_fixing: 3.0, low: 0.06, high: 0.065, coupon: 0.06}
  - {type: flexi-cap, first_fixing: 0.25, last_fixing: 5.0, strike: 0.04, max_exercises: 8}
  - {type: tarn, funded: true, first_fixing: 0.25, last_fixing: 9.75, strike: 0.1, leverage: 2, target: [0.08, 0.2]}
