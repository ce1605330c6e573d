import os

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from lsis_cli.cli.commands import app
from lsis_cli.cli.console import show_log
from tests.helpers import SMALL_YAML

# Set FUZZ_EXAMPLES to search for longer, with new examples each time.
_examples = os.environ.get("FUZZ_EXAMPLES")
settings.register_profile(
    "seeded",
    derandomize=not _examples,
    max_examples=int(_examples or 100),
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
show_log()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, but for small.yaml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.yaml").write_text(SMALL_YAML)
    return tmp_path


@pytest.fixture
def lsis(folder):
    """Runs the command in this process. A traceback fails the test."""
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
