"""All numba code. Arrays are (rows, paths), and the loop over paths is innermost."""
