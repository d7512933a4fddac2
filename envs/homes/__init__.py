"""Drawn homes, what an installer knows of one, and the world that a reset draws from."""
