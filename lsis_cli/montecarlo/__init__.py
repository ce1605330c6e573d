"""Estimates E[G(Z)] for a standard normal vector Z. It knows nothing of finance."""
