"""The roles and rules of one strand, of two strands, and of a circle.

Each set begins with `ROLES`. A role that it adds is *like* one of those, whose learned costs it takes, so
every model folds every topology. Every nested structure still has exactly one string of roles.

A pair can be seen from either loop beside it. A *mirrored* term is a span term with the pair's ends
exchanged, which scores the loop outside a pair as if the pair closed it, or the other way round.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.model.pairs.roles import FAMILY_OF, INNER, MAY_START, OUTER, ROLES, RULES, SUCCESSORS, Role
from rnagpb.model.pairs.span_terms import BASE_TERM_COUNT, terms_of_rule

TERM_COUNT = 1 + max(term for rule in RULES for term in terms_of_rule(*rule))
RING_HAIRPIN_TERM = TERM_COUNT  # by the length of a hairpin loop that holds a circle's origin
FREE_NICK, BOUND_NICK = "& free", "& bound"  # the roles of the place between two strands
RING_LOOPS = ("hairpin", "interior", "bulge", "stack", "multi")
_FIRST_MIRRORED = TERM_COUNT + 1


class PairRule(NamedTuple):
    outer: str
    inner: str
    terms: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class RoleSet:
    """Arrays have an entry for each role."""

    roles: tuple[Role, ...]
    like: NDArray[np.int64]  # the number of one of ROLES
    successors: tuple[frozenset[int], ...]
    rules: tuple[PairRule, ...]
    may_start: NDArray[np.bool_]
    may_end: NDArray[np.bool_]
    mirrored: tuple[int, ...] = ()  # the terms of which mirrors follow RING_HAIRPIN_TERM, in this order

    def __len__(self) -> int:
        return len(self.roles)

    @cached_property
    def number(self) -> dict[str, int]:
        """Of each role, by its name."""
        return {role.name: number for number, role in enumerate(self.roles)}

    @cached_property
    def is_paired(self) -> NDArray[np.bool_]:
        return np.array([bool(role.outer) for role in self.roles])

    @cached_property
    def family(self) -> NDArray[np.int64]:
        return np.asarray(FAMILY_OF[self.like])

    @cached_property
    def closes_lone_pair(self) -> NDArray[np.bool_]:
        """Whether it ends a pair that is stacked on neither side."""
        return np.array(
            [role.inner not in ("", "stack") and "stack" not in role.outer for role in self.roles]
        )

    def named(self, *prefixes: str) -> NDArray[np.bool_]:
        """Whether each role's name starts in one of these ways."""
        return np.array([role.name.startswith(prefixes) for role in self.roles])


def terms_outside(outer: str) -> set[int]:
    """The terms that a pair pays for its place in the loop around it, whatever it closes."""
    return set.intersection(*(set(terms_of_rule(outer, inner)) for inner in INNER))


def terms_inside(inner: str) -> set[int]:
    """The terms that a pair pays for the loop that it closes, wherever it stands."""
    return set.intersection(*(set(terms_of_rule(outer, inner)) for outer in OUTER))


class _Builder:
    """Starts as the roles of one strand. Roles are named here, and numbered by `finish`."""

    def __init__(self) -> None:
        self.roles = {role.name: role for role in ROLES}
        self.like = {role.name: number for number, role in enumerate(ROLES)}
        self.next = {
            role.name: {ROLES[k].name for k in after} for role, after in zip(ROLES, SUCCESSORS, strict=True)
        }
        self.rules = [PairRule(*rule, terms_of_rule(*rule)) for rule in RULES]
        self.mirrored: list[int] = []

    def add(self, name: str, like: str, outer: str = "", inner: str = "") -> str:
        self.roles[name] = Role(name, self.roles[like].family, outer, inner)
        self.like[name], self.next[name] = self.like[like], set()
        return name

    def link(self, these: list[str], those: list[str]) -> None:
        for name in these:
            self.next[name].update(those)

    def run(self, name: str, like: str, after: list[str]) -> str:
        """Add an unpaired role that may repeat."""
        self.link([self.add(name, like), *after], [name])
        return name

    def closes(self, *outers: str) -> list[str]:
        return [role.name for role in self.roles.values() if role.inner and role.outer in outers]

    def mirror(self, terms: set[int]) -> set[int]:
        """The numbers of the mirrors of those `terms` that depend on bases."""
        by_bases = sorted(term for term in terms if term < BASE_TERM_COUNT)
        self.mirrored += [term for term in by_bases if term not in self.mirrored]
        return {_FIRST_MIRRORED + self.mirrored.index(term) for term in by_bases}

    def add_outer(self, outer: str, outside: set[int]) -> None:
        """Add a place for pairs. They are like exterior ones, but pay `outside` for the loop around them."""
        for role in [role for role in ROLES if role.outer == "exterior"]:
            name = self.add(role.name.replace("exterior", outer), role.name, outer, role.inner)
            if role.opens:
                self.next[name] = set(self.next[role.name])
            else:
                self.link([before for before, after in self.next.items() if role.name in after], [name])
        for inner in INNER:
            terms = set(terms_of_rule("exterior", inner)) - terms_outside("exterior") | outside
            self.rules.append(PairRule(outer, inner, tuple(sorted(terms))))

    def finish(self, starts: list[str], ends: list[str]) -> RoleSet:
        number = {name: k for k, name in enumerate(self.roles)}
        return RoleSet(
            tuple(self.roles.values()),
            np.array(list(self.like.values())),
            tuple(frozenset(number[name] for name in after) for after in self.next.values()),
            tuple(self.rules),
            np.isin(list(number), starts),
            np.isin(list(number), ends),
            tuple(self.mirrored),
        )


_STARTS = [role.name for role, may_start in zip(ROLES, MAY_START, strict=True) if may_start]
ONE_STRAND = _Builder().finish(_STARTS, [role.name for role in ROLES])


@cache
def two_strands() -> RoleSet:
    """The nick is a place of its own. The loop that holds it is exterior, even inside a pair."""
    table = _Builder()
    opens = [role.name for role in ROLES if role.opens]
    free, bound = table.add(FREE_NICK, "E+"), table.add(BOUND_NICK, "E+")
    table.link(["E.1", "E+", *table.closes("exterior")], [free])
    table.link([free], _STARTS)
    for side in ("before", "after"):
        table.add_outer(side, terms_outside("exterior"))
    ends = {}
    for side, helix_ends in (("before", opens), ("after", [])):
        first = table.add(f"{side}.1", "E.1")
        rest = table.run(f"{side}+", "E+", [first])
        table.link([*helix_ends, *table.closes(side)], [first, f"({side}|"])
        table.link([first, rest], [f"({side}"])
        ends[side] = [first, rest, *table.closes(side)]
    table.link([*opens, *ends["before"]], [bound])
    table.link([bound], ["after+", "(after"])
    for outer in OUTER:
        name = table.add(f"){outer}/nick", f"){outer}/multi", outer, "nick")
        table.next[name] = set(table.next[f"){outer}/multi"])
        table.link([bound, *ends["after"]], [name])
        terms = set(terms_of_rule(outer, "multi")) - terms_inside("multi")
        table.rules.append(
            PairRule(outer, "nick", tuple(sorted(terms | table.mirror(terms_outside("exterior")))))
        )
    return table.finish(_STARTS, list(table.roles))


@cache
def circle() -> RoleSet:
    """There is no exterior loop. The first pair closes, from outside, the loop that holds the origin."""
    table = _Builder()
    for loop in RING_LOOPS:
        outside = table.mirror(terms_inside(loop)) | ({RING_HAIRPIN_TERM} if loop == "hairpin" else set())
        table.add_outer(f"ring {loop}", outside)
    starts = [table.run("ring open", "E+", []), *(f"(ring {loop}" for loop in RING_LOOPS if loop != "bulge")]
    for loop, like in (("hairpin", "H+"), ("interior", "R4+"), ("bulge", "R0+"), ("multi", "M3+")):
        starts.append(table.run(f"ring {loop} start", like, []))
        table.link(starts[-1:], [f"(ring {loop}"])
    # Where it can, the loop goes on with the usual roles. A bulge is one that lies wholly after the origin.
    inside = table.next["(exterior"]
    table.link(table.closes("ring interior"), [name for name in inside if name.startswith(("L", "(flush"))])
    table.link(table.closes("ring multi"), [name for name in inside if name.startswith(("M", "(first"))])
    table.link(table.closes("ring stack", "ring bulge"), ["(stack"])
    ends = ["ring open", table.run("ring hairpin end", "H+", table.closes("ring hairpin")), "M3.1", "M3+"]
    ends += table.closes("ring hairpin", "stack", "later", *(outer for outer in OUTER if "left" in outer))
    ends += [role.name for role in ROLES if role.name.startswith("R") and not role.name.endswith("$")]
    return table.finish(starts, ends)
