"""Where to put sensors: a search that calls `solve` for one set after another."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
