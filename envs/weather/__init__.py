"""Weather years: where they come from, and the sun and sky that they imply."""
