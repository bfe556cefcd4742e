"""Each kind of result as a table for the terminal, as JSON and as CSV rows."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
