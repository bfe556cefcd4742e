"""Certified equilibria, and how far any strategy is from one."""

import lazy_loader

from . import _moved as _moved

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
