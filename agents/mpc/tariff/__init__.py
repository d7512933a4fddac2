"""`tariff-mpc`, which minimises the bill itself."""
