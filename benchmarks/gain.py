"""`make gain-study`: how far `auto`'s variance is below that of Sobol points with a bridge."""

from collections import defaultdict
from statistics import geometric_mean

from benchmarks.common import CONFIGS, publish, table
from lsis_cli import load, run
from lsis_cli.reports.numbers import rough

SEEDS = range(1, 11)


def study(*configs: str) -> list[str]:
    gains: dict[str, list[float]] = defaultdict(list)
    against_strata: dict[str, list[float]] = defaultdict(list)
    fit_shares: dict[str, list[float]] = defaultdict(list)
    for config in configs:
        for seed in SEEDS:
            for case in run(load(CONFIGS / f"{config}.yaml", {"seed": seed})).cases:
                name, auto = str(case.name), case.methods["Auto"]
                ratios = {label: found.variance_ratio or 0 for label, found in case.methods.items()}
                gains[name].append(ratios["Auto"] / ratios["Sobol bridge"])
                against_strata[name].append(ratios["Auto"] / ratios["LSIS+"])
                fit_shares[name].append(auto.fit_seconds / (auto.fit_seconds + auto.seconds))
    rows = [
        [
            name,
            *map(rough, (geometric_mean(row), min(row), min(against_strata[name]))),
            f"{geometric_mean(fit_shares[name]):.0%}",
        ]
        for name, row in gains.items()
    ]
    by_seed = sorted(map(geometric_mean, zip(*gains.values(), strict=True)))
    headers = ["case", "gain", "lowest gain", "lowest gain on LSIS+", "time in fit and pilot"]
    return [
        f"### {' and '.join(configs)}",
        f"The geometric mean over these {len(rows)} rows is {rough(geometric_mean(by_seed))}; "
        f"by seed, it runs from {rough(by_seed[0])} to {rough(by_seed[-1])}.",
        table(headers, rows),
    ]


if __name__ == "__main__":
    publish(
        "choosing.md",
        "gain-study",
        *study("three_factor", "path_dependent"),
        *study("exotics"),
    )
