"""Questions that are put to the ensemble, and measures of accuracy."""
