"""Reading and writing files. Formats are recognised by content, and files are written whole or not at all."""

import lazy_loader

# The public names stand in __init__.pyi, and are imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
