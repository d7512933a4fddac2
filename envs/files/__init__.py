"""Users' files of load, prices and logged operation."""
