"""Advice for one real household: its file, its simulated years, and the answer."""
