"""Fitting a model to known structures."""
