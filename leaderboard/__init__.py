"""Scoring and rendering of benchmark results."""

from .rendering.publish import write_board
from .scoring.board import Board, load_board
from .scoring.verification import Verification, verify

__all__ = ["Board", "Verification", "load_board", "verify", "write_board"]
