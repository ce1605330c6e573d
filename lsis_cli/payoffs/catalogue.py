"""Every payoff, by the names that a config's `type` can give."""

from lsis_cli.fields import by_type
from lsis_cli.payoffs import caps, equity, python, swaps

PAYOFFS = by_type(
    equity.European,
    equity.Asian,
    caps.Optionlet,
    caps.DigitalCaplet,
    caps.CapFloor,
    caps.ResettingCaplet,
    caps.FlexiCap,
    swaps.Swaption,
    swaps.CmsSpreadCaplet,
    python.PythonPayoff,
)
