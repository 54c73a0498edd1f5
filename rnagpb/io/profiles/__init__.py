"""The formats of chemical probing data. Each gives `Profile`s to `io/reactivities.py`."""
