"""Runs cases × methods to a result, on threads or a cluster, with checkpoints."""
