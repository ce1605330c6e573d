"""No config or market file ends in a traceback, and input past a limit is refused quickly."""

import copy
import resource
import subprocess
import sys
import zipfile
from contextlib import suppress

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from lsis_cli import InputError, load, run
from lsis_cli.reports.files import FORMATS
from tests.helpers import ASSET, CAPLET, CONFIGS, RATES, SMALL_YAML
from tests.market.test_market import FORMS, curve_config

ABCD = {
    "type": "abcd",
    "a": 0.1,
    "b": 0.1,
    "c": 1,
    "d": 0.1,
    "factors": 2,
    "correlation": {"decay": 1},
}
SEEDS = [
    yaml.safe_load(SMALL_YAML),
    {"model": ASSET, "payoff": {"type": "asian-put", "expiry": 1, "strike": 90, "fixings": 3}},
    {
        "model": RATES | {"volatility": ABCD, "forwards": [0.03] * 9, "displacement": 0.01},
        "knots": 2,
        "methods": {
            "A": "auto",
            "B": {"density": "mixture", "modes": 3},
            "C": {"fit": "saddle-point"},
        },
        "cases": [
            {"type": "swaption", "expiry": 1, "end": 2, "strike": 0.03, "notional": 1},
            {"type": "cms-spread-caplet", "fixing": 1, "long": 2, "short": 1, "strike": 0},
        ],
    },
    {
        "model": RATES
        | {"volatility": {"type": "caplets", "values": [0.01] * 6, "quote": "normal"}},
        "payoff": {"type": "flexi-cap", "first_fixing": 0, "last_fixing": 2, "strike": 0.04},
        "methods": {
            "A": {"density": "shift-scale", "defensive": 0.1},
            "B": {"fit": "robbins-monro"},
        },
        "cases": [{"max_exercises": 1, "model.steps_per_period": 2}],
    },
]
NUMBERS = st.sampled_from(
    [0, 1, 2, -1, 0.5, 5, 30, 1e-9, 1e-300, 1e100, 1e308, 10**40, "5%", "3M", "1e999"]
)
WORDS = st.sampled_from(
    ["type", "auto", "all", "model", "strike", "file", "cases", "cap", "python", "a.b", ""]
)
VALUES = st.recursive(
    NUMBERS | WORDS | st.none() | st.booleans() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


def places(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


@st.composite
def altered_configs(draw, values=VALUES):
    config = copy.deepcopy(draw(st.sampled_from(SEEDS)))
    for _ in range(draw(st.integers(1, 2))):
        section, key = draw(st.sampled_from(list(places(config))))
        section[key] = draw(values)
    return config


@st.composite
def damaged(draw, originals):
    content = draw(
        st.sampled_from([text.encode() if isinstance(text, str) else text for text in originals])
    )
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        patch = st.binary(max_size=3) | st.text('{}[]:,;&*!"%#-.\n\t 019eY', max_size=3).map(
            str.encode
        )
        content = content[:start] + draw(patch) + content[start + draw(st.integers(0, 4)) :]
    return content


@given(altered_configs(), st.dictionaries(WORDS | st.just("cases.0.strike"), VALUES, max_size=1))
def test_an_altered_config_loads_again_from_its_resolved_form_or_is_refused(config, settings):
    try:
        experiment = load(config, settings)
    except InputError as error:
        assert str(error).startswith("config")
    else:
        assert load(experiment.config).config == experiment.config


@given(altered_configs(NUMBERS))
def test_whatever_loads_runs_and_is_reported(config):
    with suppress(InputError):
        result = run(load(config, {"paths": {"main": 600, "presimulation": 200}}), workers=1)
        assert all(case.error is None or "overflowed" in case.error for case in result.cases)
        assert all(render(result) for _, render in FORMATS.values())


@given(content=damaged([SMALL_YAML, (CONFIGS / "presimulation.yaml").read_text()]))
def test_a_damaged_config_loads_or_is_refused_by_name(folder, content):
    (folder / "small.yaml").write_bytes(content)
    try:
        assert load("small.yaml").cases
    except InputError as error:
        assert "small.yaml" in str(error)


@given(content=damaged(FORMS.values()), quote=st.sampled_from(["zero", "discount", "forward"]))
def test_a_damaged_market_file_loads_or_is_refused_by_name(folder, content, quote):
    (folder / "curve.csv").write_bytes(content)
    try:
        assert load(curve_config("curve.csv", quote=quote)).cases
    except InputError as error:
        assert "curve.csv" in str(error) or "displacement" in str(error)


def with_model(payoff=CAPLET, **model):
    return yaml.dump({"model": RATES | model, "payoff": payoff})


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))
TOO_MUCH = {
    "size": lambda: "#" * 6_000_000,
    "nesting": lambda: "a: " + "[" * 100_000,
    "aliases": lambda: LAUGHS,
    "cases": lambda: SMALL_YAML + f"  - {{seed: &a {list(range(999))}, knots: *a, notional: *a}}",
    "rates": lambda: with_model(CAPLET | {"fixing": 200}, accrual=0.001),
    "dimensions": lambda: with_model(steps_per_period=20_000),
    "loadings": lambda: with_model(
        CAPLET | {"fixing": 170}, accrual=0.25, volatility=ABCD | {"factors": "all"}
    ),
    "knots": lambda: with_model(steps_per_period=5000) + "knots: all",
    "rows": lambda: yaml.dump(curve_config("long.csv")),
    "workbook": lambda: yaml.dump(curve_config("bomb.xlsx")),
}


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
@pytest.mark.parametrize("name", TOO_MUCH)
def test_input_past_a_limit_is_refused_under_a_cap_on_memory(folder, name):
    (folder / "big.yaml").write_text(TOO_MUCH[name]())
    (folder / "long.csv").write_text("t,zero\n" + "1,0.03\n" * 60_000)
    if name == "workbook":
        with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
            bomb.writestr("xl/sharedStrings.xml", bytes(60_000_000))
    done = subprocess.run(
        [sys.executable, "-m", "lsis_cli", "run", "big.yaml"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29)),
    )
    assert done.returncode == 2 and "limit of" in done.stderr
