"""Shows a board as tables, plots and a web page."""
