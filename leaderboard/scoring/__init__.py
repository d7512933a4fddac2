"""Turns result files into scores and ranks, and checks them by simulating again."""
