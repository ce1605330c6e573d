"""Joins a model to a payoff, and everything that needs them both."""
