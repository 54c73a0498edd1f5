"""Fitting weights: the loss of one example, and its minimisation over many."""
