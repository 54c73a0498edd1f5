"""Base pairs and backbone conformers of RNA from one joint model."""

from rnagpb._version import __version__

__all__ = ["__version__"]
