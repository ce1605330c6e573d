"""Every delta and vega from one reverse sweep, on the paths of the price's own plan."""
