from .running import run_benchmark

__all__ = ["run_benchmark"]
