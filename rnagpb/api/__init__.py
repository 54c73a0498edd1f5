"""The functions and classes that `rnagpb` exports."""
