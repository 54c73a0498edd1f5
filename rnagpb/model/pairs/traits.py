"""Traits: named sets of roles that share a parameter, such as "family hairpin" or the one role "H4.1".

Model files name the traits of each table, so they do not depend on the order of the roles.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from rnagpb.model.features import Singles
from rnagpb.model.pairs.roles import FAMILIES, INNER, OUTER, ROLES, Role

_HAS: dict[str, Callable[[Role, str], bool]] = {
    "role": lambda role, value: role.name == value,
    "family": lambda role, value: role.family == value,
    "state": lambda role, value: (
        value == ("opening" if role.opens else "closing" if role.outer else "unpaired")
    ),
    "inner": lambda role, value: role.inner == value,
    "opens": lambda role, value: role.opens and role.outer == value,
    "closes": lambda role, value: not role.opens and role.outer == value,
    "starts": lambda role, value: role.name.startswith(value),
    "ends": lambda role, value: role.name.endswith(value),
}


def traits(kind: str, *values: str) -> tuple[str, ...]:
    return tuple(f"{kind} {value}" for value in values)


def each_role(*prefixes: str) -> tuple[str, ...]:
    """A trait for each role whose name starts with one of these."""
    return traits("role", *(role.name for role in ROLES if role.name.startswith(prefixes)))


BY_FAMILY = traits("family", *FAMILIES)
BY_TYPE = (*traits("inner", *INNER), *traits("opens", *OUTER))
BY_PLACE = (
    *traits("closes", *OUTER),
    *traits("ends", "|", "+", ".1", ".1$", "$"),
    *traits("starts", "L", "R"),
)
EVERY_TRAIT = (*each_role(""), *BY_FAMILY, *BY_TYPE, *BY_PLACE)

_IN_SHORT_LOOPS = each_role("H3", "H4", "H5", "H6", "H7", "L1", "L2", "R0.1$")
# By the length of a word: the traits that have a parameter for each such word. Longer words have fewer.
WORD_TRAITS = {
    1: (*BY_FAMILY, *_IN_SHORT_LOOPS, *each_role("H8", "E.1", "M1", "M2", "M3")),
    2: (*BY_FAMILY, *_IN_SHORT_LOOPS),
    3: (*BY_FAMILY, *each_role("H3.2", "L1.1", "R0.1$")),
    4: each_role("H4.1"),
}


@cache
def _roles_with(trait: str) -> list[bool]:
    kind, value = trait.split(" ", 1)
    members = [_HAS[kind](role, value) for role in ROLES]
    if not any(members):
        raise ValueError(f"no role has the trait {trait!r}")
    return members


@cache
def membership(names: tuple[str, ...]) -> Singles:
    """traits x roles: 1 where the role has the trait."""
    return np.array([_roles_with(name) for name in names], dtype=np.float32).reshape(-1, len(ROLES))
