"""The work of `init`."""

from pathlib import Path

from lsis_cli.cli.console import say
from lsis_cli.errors import InputError
from lsis_cli.experiments.storage import write_atomically

_PACKAGE = Path(__file__).parent.parent


def write_examples(folder: Path) -> None:
    # A wheel carries the examples inside the package; a checkout keeps them beside it.
    examples = (
        _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "configs"
    )
    for example in sorted(examples.rglob("*")):
        if example.suffix not in (".yaml", ".csv", ".py"):
            continue
        copy = folder / example.relative_to(examples)
        try:
            if copy.exists() or copy.is_symlink():
                say(f"Kept {copy}, which exists.")
                continue
            copy.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(copy, example.read_bytes())
        except OSError as error:
            raise InputError(
                f"Cannot write {copy}: {error.strerror}. Choose another folder."
            ) from None
        print(copy)
