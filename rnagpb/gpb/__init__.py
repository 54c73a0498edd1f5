"""Grammatical pattern-based CRFs (Takhanov and Kolmogorov): patterns plus a grammar, on any labels.

>>> from rnagpb.gpb import InteractionGrammar, Pattern, Problem, Rule, solve
>>> grammar = InteractionGrammar([Rule("a", "b", -1.0)])
>>> solve(Problem(4, ["a", "b"], [Pattern("aa", -0.5)], grammar)).labels
('a', 'a', 'b', 'b')
"""

import lazy_loader

# Not lazy: a later import of the module `solve` would hide the function of that name.
from rnagpb.gpb.solve import solve  # noqa: F401

# The public names stand in __init__.pyi, and are imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
