"""The twin behind BOPTEST's service API.

`app` holds the routes and `hosting` the socket. `workers` hands out sessions; a `session` answers one test's
requests from a `run` of the house, its `kpis` and the year's `tables`, for the points listed in `points`.
"""
