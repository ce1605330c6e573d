"""Reads curves and volatilities from the files that people keep them in."""
