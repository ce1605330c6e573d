"""The sum of a job's cases.

Cases with one seed draw on the same streams, whether or not they share their paths. Scrambles are
independent, so the cases' errors are added scramble by scramble, and the squares of those sums
give the variance. Time-step remainders are added with their signs, as they would be if the sum
were one trade. Greeks take a stream of their own in each case, so their variances add.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lsis_cli.errors import first_few
from lsis_cli.experiments.result import CaseResult, Total
from lsis_cli.montecarlo.estimate import Estimate, added_errors
from lsis_cli.montecarlo.statistics.moments import Moments, half_width_of_sum
from lsis_cli.pricing.greeks.record import Greek, Greeks, QuoteBucket

_LISTED = 10


def total_of(cases: Sequence[CaseResult]) -> Total | None:
    priced = [case for case in cases if "auto" in case.methods]
    if not priced:
        return None
    estimates = [case.methods["auto"] for case in priced]
    price = math.fsum(estimate.price for estimate in estimates)
    parts = list(map(_error_of, added_errors(*(e.scramble_errors for e in estimates)).values()))
    # What no scramble showed, such as a rare jump or rounding, may be the same in every case.
    unseen = sum(map(_unseen, estimates))
    parts.append((unseen, 2 * unseen))
    remainders: dict[int, float] = {}
    for steps in (case.time_steps for case in priced if case.time_steps):
        remainders[steps.finest] = remainders.get(steps.finest, 0) + steps.sign * steps.remainder
    remainder = sum(map(abs, remainders.values()))
    half_width = half_width_of_sum(parts) + remainder
    total = Total(
        price=price,
        stderr=math.hypot(*(stderr for stderr, _ in parts)),
        ci95=(price - half_width, price + half_width),
        remainder=remainder,
        count=len(priced),
        left_out=[number for number, case in enumerate(cases, 1) if "auto" not in case.methods],
        warnings=_warnings(cases),
    )
    return _with_greeks(total, [case.greeks for case in cases if case.greeks])


def _error_of(scrambles: list[float]) -> tuple[float, float]:
    """The standard error and the half width that one stream gives the total."""
    stderr, error = math.hypot(*scrambles), Moments.of(np.array([scrambles])).error()
    return stderr, stderr * float(error.half_width / error.stderr) if error.stderr else 2 * stderr


def _unseen(estimate: Estimate) -> float:
    """The part of its standard error that is not from the spread of its scrambles."""
    if not estimate.stderr:
        return 0.0
    seen = math.hypot(*(math.hypot(*each) for each in (estimate.scramble_errors or {}).values()))
    share = 1 - (seen / estimate.stderr) ** 2
    return estimate.stderr * math.sqrt(share) if share > 1e-6 else 0.0  # Under that is rounding.


def _with_greeks(total: Total, found: list[Greeks]) -> Total:
    if not found:
        return total
    by_quote: dict[tuple[str, str, int], list[Greek]] = {}
    for greeks in found:
        seen = Counter[tuple[str, str]]()  # A file may give two quotes one label.
        for quote in greeks.quotes:
            seen[key := (quote.input, quote.bucket)] += 1
            by_quote.setdefault((*key, seen[key]), []).append(quote)
    quotes = [
        QuoteBucket(input=name, bucket=bucket, **dict(_sum_of(parts)))
        for (name, bucket, _), parts in by_quote.items()
    ]
    has_one_unit = len({greeks.delta_unit for greeks in found}) == 1
    sums = {
        name: _sum_of([getattr(greeks, name) for greeks in found])
        for name in ("total_delta", "total_vega", "total_gamma") * has_one_unit
    }
    mixed = ["The total has no delta, vega or gamma, since some are per bp and some per spot."]
    warnings = total.warnings + mixed * (not has_one_unit)
    return total.model_copy(update={"quotes": quotes, "warnings": warnings, **sums})


def _sum_of(parts: Sequence[Greek]) -> Greek:
    noise = math.hypot(*(part.stderr - abs(part.remainder) / 2 for part in parts))
    remainder = math.fsum(part.remainder for part in parts)
    value = math.fsum(part.value for part in parts)
    return Greek(value=value, stderr=noise + abs(remainder) / 2, remainder=remainder)


def _warnings(cases: Sequence[CaseResult]) -> list[str]:
    has_greeks = any(case.greeks for case in cases)
    causes = {
        "The total leaves out what failed": ["auto" not in case.methods for case in cases],
        "The total's Greeks leave out what has none": [
            has_greeks and not case.greeks for case in cases
        ],
        "The total's error bar is no surer than those that have a warning": [
            any(estimate.warnings for estimate in case.methods.values()) for case in cases
        ],
    }
    warnings = []
    for cause, applies in causes.items():
        if numbers := [number for number, found in enumerate(applies, 1) if found]:
            noun = "case" if len(numbers) == 1 else "cases"
            warnings.append(f"{cause}: {noun} {first_few(numbers, _LISTED)}.")
    return warnings
