"""One-step survival (Glasserman and Staum, 2001): a knock-out as a continuous function.

Each path is drawn on condition that it survives its next fixing, and every flow from then on is
multiplied by the chance of that. The mean is the plain payoff's, under the same time steps.
"""

from dataclasses import dataclass, replace

import numpy as np

from lsis_cli.arrays import Array, Indices
from lsis_cli.models.capabilities import Survival
from lsis_cli.models.flows import CashFlows
from lsis_cli.montecarlo.engine import Estimator, fit_plainly
from lsis_cli.montecarlo.integrand import dimension_of, exact_gradients
from lsis_cli.montecarlo.method import Auto
from lsis_cli.montecarlo.pilot import Pilot, pilot_paths
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.payoffs.coupons import StripTrade
from lsis_cli.payoffs.knock_out import KnockOutTrade
from lsis_cli.pricing.product import Product

_PATHS_AT_ONCE = 4096
"""Few enough that a fixing's temporary arrays stay in the cache."""
_PROBE_PATHS = 256
"""64 at each of the widths below."""
_OWN_CODE_PATHS = 4096
"""For a payoff that is no strip. They meet a spike on one path in 500 all but once in 3,000."""
_PROBE_WIDTHS = (1, 1, 2, 4)
"""Of the probe's normals, so that it also sees a flow that only far paths pay."""
_PILOT_PATHS = 2048
"""As many as a price's shortest run."""
_PILOT_NOISE = 2
"""A pilot may meet few of the plain payoff's jumps, so it must favour that payoff by this much."""


@dataclass(frozen=True, eq=False)
class Surviving(Product):
    """Its trade is a `KnockOutTrade`, and its simulator has `Survival`."""

    def __call__(self, normals: Array) -> Array:
        return self.in_parts(self._value, normals, min(self.paths_held, _PATHS_AT_ONCE))

    def gradients(self, normals: Array) -> None:
        """The reverse sweep is that of the plain payoff."""

    def in_single(self) -> "Surviving":
        """A rate that is drawn just inside a barrier must not be rounded across it."""
        return self

    def _value(self, normals: Array) -> Array:
        trade, simulator = self.trade, self.simulator
        assert isinstance(trade, KnockOutTrade) and isinstance(simulator, Survival)
        paths, chances = simulator.surviving(normals, trade.barriers)
        return trade.notional * paths.value(trade.weighted_flows(paths, chances))


def with_survival(
    product: Product, plain: Estimator, method: Auto, workers: Workers
) -> Estimator | None:
    """The better of it and the `plain` estimator. None where it cannot apply."""
    stream = plain.problem.stream.child("survival")
    if not applies(product, stream):
        return None
    surviving = Surviving(
        product.model, product.trade, product.simulator, refinement=product.refinement
    )
    fitted = fit_plainly(
        replace(plain.problem, integrand=surviving, stream=stream), method, workers
    )
    paths = pilot_paths(plain.problem, _PILOT_PATHS)
    own, plains = (
        Pilot.of(each.problem, each.plan, "survival pilot", paths, workers).variance
        for each in (fitted, plain)
    )
    if _PILOT_NOISE * plains < own:
        return plain
    plan = fitted.plan.noting(conditioning="one-step survival")
    return Estimator(fitted.problem, plan, as_given=plain.plan)


def applies(product: Product, stream: Stream) -> bool:
    trade, simulator = product.trade, product.simulator
    return (
        isinstance(trade, KnockOutTrade)
        and isinstance(simulator, Survival)
        and simulator.can_survive(trade.barriers)
        and (isinstance(trade.unbarred, StripTrade) or _is_continuous(product, trade))
        and not _looks_ahead(product, trade, stream)
    )


def _is_continuous(product: Product, trade: KnockOutTrade) -> bool:
    """Without its barriers. A comparison may look ahead to a range too narrow for any probe."""
    unbarred = Product(product.model, trade.unbarred, product.simulator)
    found = exact_gradients(unbarred, np.zeros((dimension_of(product), 1)))
    return found is not None and not found.may_jump


@np.errstate(all="ignore")
def _looks_ahead(product: Product, trade: KnockOutTrade, stream: Stream) -> bool:
    """Whether a flow's value depends on what happens after its own coupon has fixed.

    Such a flow, as of a coupon set in arrears, is also paid on paths that are knocked out later,
    and no such path is drawn. For each coupon, this draws all later steps again, and compares.
    """
    observation, barriers = trade.observation, trade.barriers
    count = _PROBE_PATHS if isinstance(trade.unbarred, StripTrade) else _OWN_CODE_PATHS
    widths, dimension = np.resize(_PROBE_WIDTHS, count), dimension_of(product)
    first, second = (stream.child(n).normals(dimension, count) * widths for n in range(2))

    def values(normals: Array) -> tuple[Array, Indices]:
        flows = trade.unbarred.flows(paths := product.sweep(normals))
        assert isinstance(flows, CashFlows)
        return paths.present_values(flows), barriers.coupons_of(flows.payments.periods)

    before, coupons = values(first)
    set_times = observation.periods.expiry_times[barriers.leg.payments.boundaries - 1]
    # Flows from before the first watched coupon must be known before that one's last steps.
    rate_before = barriers.leg.payments.boundaries[0] - 2
    earliest = observation.periods.expiry_times[rate_before] if rate_before >= 0 else 0
    stops = np.searchsorted(observation.stops, np.append(earliest, set_times[:-1]))
    for coupon, known in enumerate(stops * dimension // (observation.stops.size - 1), -1):
        if (own := coupons == coupon).any():
            after, _ = values(np.vstack([first[:known], second[known:]]))
            if not np.allclose(before[own], after[own], rtol=1e-12, atol=0):
                return True
    return False
