"""Roles: where a nucleotide stands in its loop or pair, and which role may come next.

A pair has an *outer* type, its place in the loop around it, and an *inner* type, the loop that it closes.
Both ends carry the outer type, and a rule joins equal ends. The inner type is on the closing end alone,
where the roles before it decide it, so every opening leaves the automaton in one state. Every nested
structure has exactly one string of roles.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

MIN_HAIRPIN = 3
EXACT_HAIRPINS = range(MIN_HAIRPIN, 9)  # loops whose every base knows the loop's length
GAPS = ("flush", "left1", "left2", "left3", "left4")  # by the bases before a pair in an interior loop
OUTER = ("exterior", "stack", *GAPS, "first", "later")
INNER = (
    *("triloop", "hairpin", "stack", "bulge5", "bulge3", "bulge"),
    *("1x1", "1xn", "2x2", "interior", "multi"),
)
FAMILIES = (
    *("exterior", "hairpin", "bulge", "interior", "multi"),
    *("open stack", "open", "close stack", "close"),
)


class Role(NamedTuple):
    name: str
    family: str
    outer: str = ""
    inner: str = ""

    @property
    def opens(self) -> bool:
        return bool(self.outer) and not self.inner


def _interior_type(left: int, right: int) -> str:
    short, long = sorted((left, right))
    if short == 0:
        return "bulge" if long > 1 else "bulge5" if left else "bulge3"
    return {(1, 1): "1x1", (2, 2): "2x2"}.get((short, long), "1xn" if short == 1 else "interior")


class _Table:
    """Builds the roles and their successors. A trailing `|` marks an end that touches another helix."""

    def __init__(self) -> None:
        self.roles: dict[str, Role] = {}
        self.next: dict[str, set[str]] = {}
        for outer in OUTER:
            self.add(f"({outer}", "open stack" if outer == "stack" else "open", outer)
            if outer in ("exterior", "first", "later"):
                self.add(f"({outer}|", "open", outer)
            for inner in INNER:
                self.add(f"){outer}/{inner}", "close stack" if inner == "stack" else "close", outer, inner)
            self.add(f"){outer}/multi|", "close", outer, "multi")
        self.opens = [name for name, role in self.roles.items() if role.opens]
        self.link(self.opens, ["(stack", "(flush"])
        self.link(self.closes(outer="stack"), self.closes(inner="stack"))
        self.between_helices("E", "exterior", self.closes(outer="exterior"), "(exterior")
        self.between_helices("M1", "multi", self.opens, "(first")
        self.between_helices("M2", "multi", self.closes(outer="first"), "(later")
        self.between_helices("M3", "multi", self.closes(outer="later"), "(later")
        multi = self.closes(inner="multi")
        self.link(self.closes(outer="later"), [name for name in multi if name.endswith("|")])
        self.link(["M3.1", "M3+"], [name for name in multi if not name.endswith("|")])
        self.hairpins()
        self.left_sides()
        self.right_sides()

    def add(self, name: str, family: str, outer: str = "", inner: str = "") -> str:
        self.roles[name], self.next[name] = Role(name, family, outer, inner), set()
        return name

    def link(self, these: list[str], those: list[str]) -> None:
        for name in these:
            self.next[name].update(those)

    def closes(self, outer: str = "", inner: str = "") -> list[str]:
        ends = (role for role in self.roles.values() if role.inner)
        return [role.name for role in ends if role.outer == outer or role.inner == inner]

    def run(self, family: str, after: list[str], names: list[str]) -> list[str]:
        """Add unpaired roles that follow each other. One that ends in `+` may repeat."""
        for name in names:
            self.link([self.add(name, family)], [name] if name.endswith("+") else [])
        self.link(after, names[:1])
        for name, following in pairwise(names):
            self.link([name], [following])
        return names

    def between_helices(self, name: str, family: str, after: list[str], then: str) -> None:
        self.link(self.run(family, after, [f"{name}.1", f"{name}+"]), [then])
        self.link(after, [f"{then}|"])

    def hairpins(self) -> None:
        loops = [[f"H{length}.{k + 1}" for k in range(length)] for length in EXACT_HAIRPINS]
        loops.append([*(f"H.{k + 1}" for k in range(EXACT_HAIRPINS[-1] - 2)), "H+", "H.-2", "H.-1"])
        for names in loops:
            inner = "triloop" if len(names) == MIN_HAIRPIN else "hairpin"
            self.link(self.run("hairpin", self.opens, names)[-1:], self.closes(inner=inner))

    def left_sides(self) -> None:
        for length in (1, 2, 3):
            names = self.run("interior", self.opens, [f"L{length}.{k + 1}" for k in range(length)])
            self.link(names[-1:], [f"({GAPS[length]}"])
        names = self.run("interior", self.opens, [*(f"L.{k}" for k in range(1, 7)), "L+"])
        self.link(self.run("interior", names[2:], ["L.-1"]), [f"({GAPS[-1]}"])

    def right_sides(self) -> None:
        for left, gap in enumerate(GAPS):
            family, ends = "interior" if left else "bulge", self.closes(outer=gap)
            if left:
                self.link(ends, self.closes(inner=_interior_type(left, 0)))
            names = self.run(family, ends, [f"R{left}.1", f"R{left}.2", f"R{left}.3", f"R{left}+"])
            for right, after in enumerate([ends, *([name] for name in names)], start=1):
                last = self.run(family, after, [f"R{left}.{right}$"])
                self.link(last, self.closes(inner=_interior_type(left, right)))


_table = _Table()
ROLES = tuple(_table.roles.values())
ROLE_NUMBER = {role.name: number for number, role in enumerate(ROLES)}
SUCCESSORS = tuple(frozenset(ROLE_NUMBER[name] for name in _table.next[role.name]) for role in ROLES)
FAMILY_OF = np.array([FAMILIES.index(role.family) for role in ROLES])
IS_PAIRED = np.array([bool(role.outer) for role in ROLES])
IN_SHORT_HAIRPIN = np.array([role.family == "hairpin" and role.name[1].isdigit() for role in ROLES])
MAY_START = np.array([role.name in ("E+", "(exterior") for role in ROLES])
MAY_FOLLOW = np.zeros((len(ROLES), len(ROLES)), dtype=bool)
for _role, _after in enumerate(SUCCESSORS):
    MAY_FOLLOW[_role, list(_after)] = True
RULES = tuple((outer, inner) for outer in OUTER for inner in INNER)


IN_FAMILY = np.eye(len(FAMILIES))[FAMILY_OF].T  # families x roles
