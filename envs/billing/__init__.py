"""Contracts, their prices, and the ledger in which each step is billed."""
