"""`home-tariff-mpc`, which minimises the bill of a real home within its limits."""
