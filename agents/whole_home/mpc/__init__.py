"""`whole-home-mpc`: one plan for rooms, tank, car and battery, and the steps that keep it."""
