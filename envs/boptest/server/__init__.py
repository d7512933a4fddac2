"""The twin behind BOPTEST's service API.

`app` holds the routes and `hosting` the socket. `workers` hands out sessions. A `session` answers one test's
requests from a `run`, which steps the `plant` and keeps its history, and from the run's `kpis`. What depends
on time alone is in `tables`, built from `station` and `co2`. `points` lists the names that clients may use.
"""
