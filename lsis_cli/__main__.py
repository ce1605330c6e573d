"""`python -m lsis_cli` is `lsis`."""

from lsis_cli.cli.app import main

main()
