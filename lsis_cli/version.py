"""The versions of the package and of its files."""

__version__ = "1.0.0"

RESULT_FORMAT = 1
"""Of results and checkpoints."""
