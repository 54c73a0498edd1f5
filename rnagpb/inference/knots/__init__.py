"""Pseudoknots, which lie outside any context-free grammar, as a second layer of helices.

`stems` lists the helices of two nested ensembles, `candidates` pairs those that cross, `scoring` chooses
among them, and `ensemble` folds the rest of the molecule around the chosen ones.
"""
