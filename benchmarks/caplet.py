"""A caplet as a user would write it."""

from typing import Any


def caplet(paths: Any, fixing: float, strike: float) -> Any:
    return paths.coupons(fixing, (paths.fixing(fixing) - strike).clip(0))
