"""Greeks, as results store them."""

from lsis_cli.montecarlo.estimate import Record


class Greek(Record):
    value: float
    stderr: float


class Bucket(Greek):
    bucket: str
    time: float


class QuoteBucket(Greek):
    input: str
    """The key of the config that names the file."""
    bucket: str


class Greeks(Record):
    paths: int
    seconds: float
    delta: list[Bucket]
    vega: list[Bucket]
    quotes: list[QuoteBucket]
    total_delta: Greek
    total_vega: Greek
    total_gamma: Greek
    tolerance_met: bool = True
    notes: list[str] = []
