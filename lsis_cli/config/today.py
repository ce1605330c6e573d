"""Today's curves, which a result keeps so that drawing them needs no bootstrap or calibration."""

import numpy as np

from lsis_cli.models.lmm.model import LiborMarketModel
from lsis_cli.models.lmm.simulator import RateSimulator
from lsis_cli.montecarlo.estimate import Record
from lsis_cli.pricing.product import Product

_MOST_MARKETS = 20


class Curves(Record):
    """Of one model, as far as its cases look."""

    case: int
    """The number of the first case that has this model."""
    times: list[float]
    """Of the boundaries of the periods that are still to start."""
    forwards: list[float]
    discount_forwards: list[float]
    """Empty on one curve."""
    fixings: list[float]
    """The times of the rates that are simulated until they are known."""
    volatilities: list[float]
    """Black's, of those rates' displaced caplets."""


class CurveFinder:
    """Show it each case's product. It keeps those that see most of each market."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[int, RateSimulator, RateSimulator]] = {}

    def see(self, number: int, product: Product) -> None:
        model, simulator = product.model, product.simulator
        if not isinstance(model, LiborMarketModel) or not isinstance(simulator, RateSimulator):
            return
        if (key := id(model.market)) in self._seen or len(self._seen) < _MOST_MARKETS:
            first, widest, longest = self._seen.get(key, (number, simulator, simulator))
            self._seen[key] = (
                first,
                max(widest, simulator, key=lambda each: each.grid.periods.times[-1]),
                max(longest, simulator, key=lambda each: each.grid.stops[-1]),
            )

    def curves(self) -> tuple[Curves, ...]:
        return tuple(_curves(*seen) for seen in self._seen.values())


def _curves(case: int, widest: RateSimulator, longest: RateSimulator) -> Curves:
    strip, periods = widest.strip, longest.grid.periods
    first = int(np.searchsorted(strip.periods.times, 0))
    funding = (strip.discounts[:-1] / strip.discounts[1:] - 1) / strip.periods.accruals
    whole = (periods.fixings > 0) & (periods.lives <= longest.grid.stops[-1] + 1e-9)
    variances = longest.marginals().variances[whole]
    return Curves(
        case=case,
        times=strip.periods.times[first:].tolist(),
        forwards=strip.forwards[first:].tolist(),
        discount_forwards=funding[first:].tolist() if strip.has_two_curves else [],
        fixings=periods.fixings[whole].tolist(),
        volatilities=np.sqrt(variances / periods.variance_times[whole]).tolist(),
    )
