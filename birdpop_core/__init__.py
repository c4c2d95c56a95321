"""Bird counts into population sizes, trends and maps.

The public API is the names listed in ``__init__.pyi``, each imported when first used. Every other module is private.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
