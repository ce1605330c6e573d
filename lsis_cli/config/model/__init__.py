"""The `model` section. Its settings resolve once to the plain functions that a model is."""
