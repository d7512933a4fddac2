"""Which contract is cheapest for a household."""

import lazy_loader

# `__init__.pyi` lists the names. Each is imported on first use, which keeps the command line quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
