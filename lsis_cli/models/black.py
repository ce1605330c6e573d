"""Black's formula for a lognormal forward F, a strike K and a total variance v."""

import math


def option_value(forward: float, strike: float, variance: float, side: int) -> float:
    """E[(side × (F - K))⁺] = side × (F N(side × d₁) - K N(side × d₂)). A call's side is 1."""
    first = _probability(forward, strike, variance, side, variance / 2)
    return side * (forward * first - strike * exercise_probability(forward, strike, variance, side))


def exercise_probability(forward: float, strike: float, variance: float, side: int) -> float:
    """N(side × d₂)."""
    return _probability(forward, strike, variance, side, -variance / 2)


def _probability(forward: float, strike: float, variance: float, side: int, drift: float) -> float:
    if strike <= 0 or variance == 0:
        return float(side * (forward - strike) > 0)
    distance = (math.log(forward) - math.log(strike) + drift) / math.sqrt(variance)
    return 0.5 * math.erfc(-side * distance / math.sqrt(2))
