"""Every payoff, by the names that a config's `type` can give."""

from lsis_cli.fields import by_type
from lsis_cli.payoffs import caplets, caps, equity, python, structured, swaps

PAYOFFS = by_type(
    equity.European,
    equity.Asian,
    caplets.Optionlet,
    caplets.DigitalCaplet,
    caps.CapFloor,
    caplets.ResettingCaplet,
    caps.FlexiCap,
    structured.RangeAccrual,
    structured.InverseFloater,
    structured.Tarn,
    swaps.Swap,
    swaps.Swaption,
    swaps.BermudanSwaption,
    swaps.CmsSpreadCaplet,
    python.PythonPayoff,
)
