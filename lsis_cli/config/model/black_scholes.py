"""The keys of `black-scholes`."""

from typing import Annotated, Literal

from pydantic import Field

from lsis_cli.config.model.volatility import BlackVolatility
from lsis_cli.fields import Number, Rate, Settings
from lsis_cli.models.black_scholes import BlackScholes


class BlackScholesSettings(Settings):
    """One lognormal asset."""

    type: Literal["black-scholes"]
    spot: Annotated[Number, Field(gt=0, le=1e100)]
    rate: Rate
    volatility: BlackVolatility
    dividend: Rate = 0.0

    def resolve(self) -> BlackScholes:
        return BlackScholes(self.spot, self.rate, self.volatility, self.dividend)
