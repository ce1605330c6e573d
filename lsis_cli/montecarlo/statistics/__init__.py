"""Means, error bars and tails of what was sampled."""
