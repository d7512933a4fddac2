"""The optimisation problems that the MPCs pose, and their solvers."""
