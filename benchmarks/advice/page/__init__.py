"""A household's advice in plain words, and as one HTML page."""
