"""The deceptive path planning game and its environments."""

import lazy_loader

from . import _moved as _moved
from . import _registration

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_registration.register()
