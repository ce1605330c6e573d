# The paper's Figure 1. Run this, then: lsis plot results/densities.json
title: Sampling densities for a European call
model: {type: black-scholes, spot: 50, rate: 0.05, volatility: 0.3}
payoff: {type: call, expiry: 1.0, strike: 50}
paths: {presimulation: 4000, main: 1000000}
methods:
  GHS: {density: shift, fit: saddle-point}
  LSIS(mu): {density: shift}
  LSIS(mu, sigma): {density: shift-scale}
