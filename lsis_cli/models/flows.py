"""Dated cash flows: what is paid when, on each path."""

from dataclasses import dataclass, replace

import numpy as np

from lsis_cli.arrays import Array


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Legs add and subtract, and scale by a number or by one number for each path."""

    amounts: Array
    """(flows, paths), or (flows, 1) where every path pays the same."""
    times: Array
    """When each is paid."""
    starts: Array
    """The start of the period that each belongs to. Cancelling by then drops it."""

    __array_ufunc__ = None  # So that array * flows comes to __rmul__.

    def __add__(self, other: "CashFlows") -> "CashFlows":
        if not isinstance(other, CashFlows):
            return NotImplemented
        if np.array_equal(self.times, other.times) and np.array_equal(self.starts, other.starts):
            return replace(self, amounts=self.amounts + other.amounts)
        paths = np.zeros(max(self.amounts.shape[1], other.amounts.shape[1]))
        return CashFlows(
            np.concatenate([self.amounts + paths, other.amounts + paths]),
            np.concatenate([self.times, other.times]),
            np.concatenate([self.starts, other.starts]),
        )

    def __mul__(self, factor: Array | float) -> "CashFlows":
        return replace(self, amounts=self.amounts * factor)

    __rmul__ = __mul__

    def __neg__(self) -> "CashFlows":
        return self * -1

    def __sub__(self, other: "CashFlows") -> "CashFlows":
        return self + -other
