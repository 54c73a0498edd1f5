"""The molecule as plain data: its sequence, structure, topology and evidence. Nothing here imports numba."""
