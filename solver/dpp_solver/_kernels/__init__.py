"""Compiling the inner loops with Numba, and the vector operations that they use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
