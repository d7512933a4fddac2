from .stored import load_references

__all__ = ["load_references"]
