title: Asian options
model: {type: black-scholes, spot: 100, rate: 5%, volatility: 50%}
payoff: {expiry: 1Y, fixings: 12}
paths: {main: 262144}
cases:
  - {type: [asian-call, asian-put], strike: [80, 100, 150]}
