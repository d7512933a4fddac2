"""The model-predictive controllers."""

from .simplified import QpMPC, SimplifiedMPC

__all__ = ["QpMPC", "SimplifiedMPC"]
