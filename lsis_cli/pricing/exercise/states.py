"""The regression state: what a holder knows at each stop, and nothing that comes later.

The trade's flows are valued as if the forwards of the moment came true. For a swap that is its
exact value; for any other trade it is a good thing to regress on.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.linear import weighted_sums
from lsis_cli.models.capabilities import Stepping
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.rates.paths import RatePaths, Snapshot
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.payoffs.knock_out import KnockOutTrade
from lsis_cli.pricing.exercise.digitals import MOST_TERMS, Digitals
from lsis_cli.pricing.exercise.rights import right_of
from lsis_cli.pricing.product import Product
from lsis_cli.tracing.tape import Tape
from lsis_cli.tracing.traced import Traced, plain

_LEAST_DISCOUNT = 1e-8
"""Values are divided by the discount. Where rates explode, that would blow up their rounding."""


class State(NamedTuple):
    """Paths are the last axis. The first four are the `Stakes`."""

    accrued: Array
    open: Array
    exercise_value: Array
    least_continuation: Array
    rates: Array
    """The log of the mean open rate; then, against it, of three means of the nearer ones."""
    discount: Array
    shocks: Array
    """Independent standard normals that drive `rates` to the next stop. They are not yet known."""
    rewards: Array | None
    """At the last stop: what each exercise date would have paid, and then what none would."""
    variance: Array | None
    """The rows of a `VariancePath`, if there is one. Only the first is known yet."""
    chances: Array | None
    """The regressors of `Digitals`, if the trade has bands."""
    jumps: Array | None
    """Their terms of the martingale. They are not yet known."""
    alive: Array | None
    """If it has barriers: 0 where it is knocked out, and else 1."""


class States:
    """Makes each stop's `State` from a product's normals."""

    def __init__(
        self, product: Product, importance: Array | None = None, trained: "States | None" = None
    ) -> None:
        """`importance` is how much each exercise date counts, where the next one counts 1 more.
        Given the states that a policy was `trained` on, these take their weights instead."""
        trade, simulator = product.trade, product.simulator
        assert trade.exercise and isinstance(simulator, Stepping)
        self._trade, self._simulator = trade, simulator
        self.right = right_of(trade.exercise, trade.observation)
        self.stops = self.right.times.size
        self.rows = dimension_of(product) // max(trade.observation.stops.size - 1, 1)
        """Of normals, from one stop to the next."""
        self._means: list[Array] = (
            trained._means
            if trained
            else [self._mean_weights(stop, importance) for stop in range(self.stops)]
        )
        self._directions: list[Array] = self._shock_directions(product.factors, trained)
        self._digitals = [
            Digitals(band, simulator, dimension_of(product), self.rows)
            for band in (trade.bands if self.rows else ())
        ]
        self.jump_terms = MOST_TERMS * len(self._digitals)
        self._fixed_sums = self._as_fixed_sums(dimension_of(product))

    def serving(self, product: Product) -> "States":
        """Those of the same trade on another simulator, as a policy for these ones reads them."""
        return States(product, trained=self)

    def __call__(
        self,
        normals: Array,
        everywhere: bool = True,
        flips: Array | None = None,
        observed: Any = None,
    ) -> Iterator[tuple[int, State]]:
        """At each stop or, unless `everywhere`, at each exercise date and the last stop.

        With `flips`, the payoff's comparisons come out as they do on a `Tape` that has them. What
        was already `observed` on these normals may spare simulating them again.
        """
        right, exercise_values = self.right, []
        walk = self._simulator.walk(normals, right.keeps_curves)
        snapshots = zip(range(self.stops), walk, strict=False)
        if observed is not None and right.observes_its_dates and not everywhere:
            snapshots = zip(right.dates, self._simulator.snapshots(observed), strict=True)
        variances = self._simulator.variance_paths(normals)
        for stop, snapshot in snapshots:
            is_last = stop == self.stops - 1
            if not (everywhere or is_last or stop in right.dates):
                continue
            (values, alive), fees = self._values(stop, snapshot, flips), right.fees(snapshot)
            stakes = right.stakes(stop, values, fees)
            if alive is not None:
                # Nothing is left to cancel, even for a fee that the holder would receive.
                least = np.where(alive, stakes.least_continuation, np.inf)
                stakes = stakes._replace(least_continuation=least)
            if stop in right.dates:
                exercise_values.append(stakes.exercise_value)
            rates = self._simulator.log_means(self._means[stop], snapshot.curve)
            rates[1:] -= rates[0]
            shocks = normals[stop * self.rows : (stop + 1) * self.rows]
            chances = jumps = None
            if self._digitals and not is_last:
                terms = (each(stop, snapshot.paths(), shocks) for each in self._digitals)
                chances, jumps = map(np.vstack, zip(*terms, strict=True))
            shocks = shocks[:0] if is_last else self._directions[stop] @ shocks
            discount = np.maximum(snapshot.discounts[right.first_open[stop]], _LEAST_DISCOUNT)
            rewards = right.rewards(values, exercise_values, fees) if is_last else None
            variance = np.array(variances[stop]) if variances and not is_last else None
            optional = variance, chances, jumps, alive
            yield stop, State(*stakes, rates, discount, shocks, rewards, *optional)

    def _values(
        self, stop: int, snapshot: Snapshot, flips: Array | None
    ) -> tuple[Array, Array | None]:
        """Of each of the right's `parts`; and, if it has barriers, whether each path is alive."""
        if self._fixed_sums:
            return weighted_sums(self._fixed_sums[stop], snapshot.discounts), None
        trade, paths, alive = self._trade, _flipped(snapshot, flips), None
        if isinstance(trade, KnockOutTrade):
            # Only fixings knock out. If forwards did, a path that Greeks revive from just beyond a
            # barrier would have a state that no living path has, and its decision would be wild.
            time = self.right.times[stop] if stop < self.stops - 1 else np.inf
            survivals = trade.survivals_at(paths, time)
            flows, alive = trade.weighted_flows(paths, survivals), survivals[-1]
        else:
            flows = self._flows(paths)
        parts = self.right.parts(stop, flows.payments.periods).astype(float)
        return parts @ plain(paths.present_values(flows)), alive

    def _shock_directions(self, factors: int, trained: "States | None") -> list[Array]:
        if trained and (cuts := self.rows // max(trained.rows, 1)) > 1:
            # Finer steps have more shocks than the policy has terms for, so it keeps its own.
            by_step = (d.reshape(len(d), -1, factors) for d in trained._directions)
            return [np.repeat(d, cuts, 1).reshape(len(d), -1) / math.sqrt(cuts) for d in by_step]
        return list(itertools.starmap(self._simulator.shock_directions, enumerate(self._means[1:])))

    def _as_fixed_sums(self, dimension: int) -> list[Array]:
        """Flows that are the same on every path are valued by one product with the discounts."""
        snapshot = next(self._simulator.walk(np.zeros((dimension, 2)), False))
        if (flows := self._flows(snapshot.paths())).amounts.shape[1] > 1:
            return []
        units = snapshot._replace(discounts=np.eye(len(snapshot.discounts)))
        by_discount, periods = units.paths().present_values(flows), flows.payments.periods
        return [self.right.parts(stop, periods) @ by_discount for stop in range(self.stops)]

    def _flows(self, paths: RatePaths) -> CashFlows:
        flows = self._trade.flows(paths)
        assert isinstance(flows, CashFlows)
        return flows

    def _mean_weights(self, stop: int, importance: Array | None) -> Array:
        """Of four means of the open rates: of all, each by its importance; of those until the next
        exercise date; of the first third; and of the first two thirds. The shape is (4, rates)."""
        strip = self._trade.observation.strip
        rates = np.arange(strip.forwards.size)
        left = rates.size - (first := min(self.right.first_open[stop], rates.size - 1))
        ends = np.array(
            [rates.size, self.right.next_choice[stop], first + left / 3, first + 2 * left / 3]
        )
        is_in = (rates >= first) & (rates < np.maximum(ends, first + 1)[:, None])
        weights = is_in * strip.periods.accruals * strip.discounts[1:]
        if importance is not None:
            weights[0] *= self.right.emphasis(first, importance)
        return weights / weights.sum(axis=1, keepdims=True)


def _flipped(snapshot: Snapshot, flips: Array | None) -> RatePaths:
    if flips is None:
        return snapshot.paths()
    return snapshot.paths(functools.partial(Traced, tape=Tape(flips.size, flips)))
