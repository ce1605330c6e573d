"""Reverse-mode derivatives of plain NumPy code, so that a payoff is written once."""
