from .by_month import advise

__all__ = ["advise"]
