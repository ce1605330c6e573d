"""The `lsis` command."""
