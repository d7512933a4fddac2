"""Controllers without a model."""
