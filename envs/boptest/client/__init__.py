"""Drives a simulation on a BOPTEST server."""
