"""The line that says what made a table, so that the table can be cited and made again."""

from lsis_cli.errors import first_few
from lsis_cli.experiments.result import Result

_MOST_SEEDS = 5


def provenance_of(result: Result) -> str:
    cases, parts = result.cases, [f"Made by lsis {result.environment.get('lsis', '?')}"]
    seeds = list(dict.fromkeys(c.parameters.get("seed", result.config.get("seed")) for c in cases))
    parts.append(f"seed{'s' * (len(seeds) > 1)} {first_few(seeds, _MOST_SEEDS)}")
    if paths := [estimate.paths for case in cases for _, estimate in case.estimates]:
        span = " to ".join(f"{count:,}" for count in sorted({min(paths), max(paths)}))
        parts.append(f"{span} paths for each price")
    return f"{', '.join(parts)}."
