"""The versions of the package and of its files."""

__version__ = "2.0.0"

RESULT_FORMAT = 2
"""Of results and checkpoints."""
