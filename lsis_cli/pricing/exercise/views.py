"""What a holder knows at each stop, and nothing that comes later.

The trade's flows are valued as if the forwards of the moment came true. For a swap that is its
exact value; for any other trade it is a good thing to regress on.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.market.periods import Places
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.simulator import Frozen, RateSimulator
from lsis_cli.payoffs.base import RatePayoff
from lsis_cli.pricing.product import Product
from lsis_cli.tracing.tape import Tape
from lsis_cli.tracing.traced import Traced, plain

_LEAST_DISCOUNT = 1e-8
"""Values are divided by the discount. Where rates explode, that would blow up their rounding."""


class View(NamedTuple):
    """Paths are the last axis. Values are today's, for a notional of 1."""

    rates: Array
    """The log of the mean displaced rate still in play; then, against it, of some nearer ones."""
    discount: Array
    locked: Array
    """What the holder has, whatever comes."""
    kept: Array
    """What the holder has by holding on: that, and the next period if it has already fixed."""
    open: Array
    """What is still to be chosen: the next period, the rest until the next choice, and the rest."""
    shocks: Array
    """Independent standard normals that drive `rates` to the next stop. They are not yet known."""
    rewards: Array | None
    """At the last stop: what each exercise date would have paid, and then what none would."""


class Viewer:
    def __init__(self, product: Product, importance: Array | None = None) -> None:
        """`importance` is how much each exercise date counts, where the next one counts 1 more."""
        self.importance = importance
        simulator, payoff = product.simulator, product.payoff
        assert isinstance(simulator, RateSimulator) and isinstance(payoff, RatePayoff)
        self._simulator, self._payoff, self.enters = simulator, payoff, payoff.enters
        self._remembers = product.observation.remembers
        grid, self._periods = simulator.grid, simulator.strip.periods
        self._places = self._periods.places(product.exercise_dates)
        self.exercises: list[int] = np.searchsorted(
            grid.stops, self._periods.notices[self._places]
        ).tolist()
        """The stop of each exercise date."""
        self.stops = self.exercises[-1] + 1 if self.enters else grid.stops.size
        self.rows = grid.substeps * simulator.factors
        """Of normals, from one stop to the next."""
        count, choices = len(self._periods), np.append(self._places, len(self._periods))
        origins = np.searchsorted(self._periods.notices, grid.stops[: self.stops])
        if self.enters:
            origins = choices[np.searchsorted(self._places, origins)]
        nexts = choices[np.searchsorted(self._places, origins, "right")]
        self._edges = np.column_stack([origins, origins + 1, np.maximum(nexts, origins + 1)])
        self._origins = np.minimum(origins, count)
        lives = np.append(self._periods.lives, np.inf)[self._origins]
        self._is_next_known = (lives <= grid.stops[: self.stops]) & (not self.enters)
        pairs = zip(np.minimum(origins, count - 1).tolist(), nexts.tolist(), strict=True)
        self._windows = np.array([self._window_weights(*pair) for pair in pairs])
        self._directions = [self._shock_directions(stop) for stop in range(self.stops - 1)]
        self._fixed_sums = self._as_fixed_sums()

    def views(
        self, normals: Array, everywhere: bool = True, flips: Array | None = None
    ) -> Iterator[tuple[int, View]]:
        """At each stop or, unless `everywhere`, at each exercise date and the last stop.

        With `flips`, the payoff's comparisons come out as they do on a `Tape` that has them.
        """
        entered, walk = [], self._simulator.walk(normals, self._remembers)
        for stop, frozen in zip(range(self.stops), walk, strict=False):
            is_last = stop == self.stops - 1
            if not (everywhere or is_last or stop in self.exercises):
                continue
            values = self._values(stop, frozen, is_last, flips)
            locked, parts, rewards = values[0] * (not self.enters), values[1:4], values[4:]
            if self.enters and stop in self.exercises:
                entered.append(parts.sum(axis=0))
            if self.enters and is_last:
                rewards = np.array([*entered, locked])
            kept = locked
            if self._is_next_known[stop]:
                kept, parts[0] = locked + parts[0], 0
            means = self._windows[stop] @ frozen.curve + self._simulator.displacement
            rates = np.log(np.maximum(means, 1e-12))
            rates[1:] -= rates[0]
            shocks = normals[stop * self.rows : (stop + 1) * self.rows]
            shocks = shocks[:0] if is_last else self._directions[stop] @ shocks
            discount = np.maximum(frozen.discounts[self._origins[stop]], _LEAST_DISCOUNT)
            yield (
                stop,
                View(rates, discount, locked, kept, parts, shocks, rewards if is_last else None),
            )

    def reward_now(self, view: View) -> Array:
        """As far as it is known on the exercise date."""
        return view.open.sum(axis=0) if self.enters else view.locked

    def _values(self, stop: int, frozen: Frozen, is_last: bool, flips: Array | None) -> Array:
        if self._fixed_sums:
            return self._fixed_sums[stop] @ frozen.discounts
        paths = frozen.paths()
        if flips is not None:
            paths = frozen.paths(functools.partial(Traced, tape=Tape(flips.size, flips)))
        flows = self._flows(paths)
        by_flow = plain(flows.amounts * paths.discount(flows.times))
        return self._selections(stop, self._periods.places(flows.starts), is_last) @ by_flow

    def _selections(self, stop: int, starts: Places, is_last: bool) -> Array:
        """Which flows are locked, which are in each open part, and which each date would keep."""
        selections = np.searchsorted(self._edges[stop], starts, "right") == np.arange(4)[:, None]
        if is_last and not self.enters:
            selections = np.vstack([selections, starts < np.append(self._places, np.inf)[:, None]])
        return selections.astype(float)

    def _as_fixed_sums(self) -> list[Array]:
        """Flows that are the same on every path are valued by one product with the discounts."""
        dimension = self._simulator.steps * self._simulator.factors
        flows = self._flows(next(self._simulator.walk(np.zeros((dimension, 2)), False)).paths())
        if flows.amounts.shape[1] > 1:
            return []
        starts, times = self._periods.places(flows.starts), self._periods.places(flows.times)
        boundaries = np.arange(len(self._periods) + 1)
        paid = (
            flows.amounts
            * (times[:, None] == boundaries)
            * (boundaries >= self._simulator.strip.past)
        )
        return [self._selections(s, starts, s == self.stops - 1) @ paid for s in range(self.stops)]

    def _flows(self, paths: RatePaths) -> CashFlows:
        flows = self._payoff.flows(paths)
        assert isinstance(flows, CashFlows)
        return flows

    def _window_weights(self, origin: int, next_choice: int) -> Array:
        """Of four means: of all the rates in play, each by its importance; of those until the next
        choice; of the first third; and of the first two thirds."""
        strip, rates = self._simulator.strip, np.arange(len(self._periods))
        left = rates.size - origin
        ends = np.array([rates.size, next_choice, origin + left / 3, origin + 2 * left / 3])
        is_in = (rates >= origin) & (rates < np.maximum(ends, origin + 1)[:, None])
        weights = is_in * self._periods.accruals * strip.discounts[1:]
        if self.importance is not None and self.enters:
            later = self.importance * (self._places >= origin)
            weights[0] *= 1 + later @ (self._places[:, None] <= rates)
        return weights / weights.sum(axis=1, keepdims=True)

    def _shock_directions(self, stop: int) -> Array:
        simulator, substeps = self._simulator, self._simulator.grid.substeps
        weights = self._windows[stop + 1] * (simulator.strip.forwards + simulator.displacement)
        loadings = simulator.step_loadings[stop * substeps : (stop + 1) * substeps]
        return np.linalg.qr(np.einsum("wr,srf->sfw", weights, loadings).reshape(-1, 4))[0].T
