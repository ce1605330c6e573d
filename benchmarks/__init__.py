"""Studies that measure lsis: against the paper, against other engines, and against the truth."""
