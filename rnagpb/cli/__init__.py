"""The command line. Each command is a module with `add_arguments(parser)` and `run(args) -> int`."""

from rnagpb.cli.app import main

__all__ = ["main"]
