"""The two things that are sampled: what the twin leaves over, and the twin's own mean."""

from dataclasses import dataclass, replace

from lsis_cli.arrays import Array
from lsis_cli.models.lmm.twin import Twin
from lsis_cli.montecarlo.integrand import Gradients
from lsis_cli.pricing.product import OfProduct, Product


@dataclass(frozen=True, eq=False)
class Difference(OfProduct):
    product: Product
    twin: Product

    def __call__(self, normals: Array) -> Array:
        return self.product(normals) - self.twin(normals)

    def gradients(self, normals: Array) -> Gradients | None:
        own, twins = self.product.gradients(normals), self.twin.gradients(normals)
        return Gradients(own.slopes - twins.slopes, own.may_jump) if own and twins else None


@dataclass(frozen=True, eq=False)
class AlongLines(OfProduct):
    """The payoff's mean along one direction of the twin, as a function of all the others."""

    product: Product
    along: Array

    def __call__(self, normals: Array) -> Array:
        return self.product.in_parts(self._means, normals)

    def _means(self, normals: Array) -> Array:
        twin, payoff = self.product.simulator, self.product.payoff
        assert isinstance(twin, Twin) and hasattr(payoff, "along")
        return payoff.notional * payoff.along(twin.line(normals, self.along))


def mean_integrand(product: Product, twin: Twin) -> tuple[Product | AlongLines, float]:
    """The cheapest integrand that has the twin's mean, and its `cost`."""
    if hasattr(product.payoff, "along") and twin.rising is not None:
        across, along = twin.across(twin.rising)
        lines = AlongLines(replace(product, simulator=across), along)
        return lines, 6 * across.factors + across.cost + 40 * across.observations
    twin = twin.reduced()
    return replace(product, simulator=twin), 6 * twin.factors + twin.cost + payoff_cost(product)


def payoff_cost(product: Product) -> float:
    return 5.0 * product.simulator.observations
