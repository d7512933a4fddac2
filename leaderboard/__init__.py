"""Scoring and rendering of benchmark results."""

from .board import Board, load_board
from .publish import write_board
from .verification import Verification, verify

__all__ = ["Board", "Verification", "load_board", "verify", "write_board"]
