"""Base pairs and backbone conformers of RNA from one joint model."""

import lazy_loader

from rnagpb import _moved  # noqa: F401 - so that older pickles find their classes

# The public names stand in __init__.pyi, and are imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
