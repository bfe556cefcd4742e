"""The page of `dpp explore`: a server on loopback, and the static files that it serves."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
