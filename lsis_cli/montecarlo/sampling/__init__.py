"""The main run: how paths are drawn, cut into blocks, and summed."""
