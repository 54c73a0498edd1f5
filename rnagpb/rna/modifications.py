"""Modified nucleotides as vendors and papers write them, each read as the base that it pairs like."""

import re

from rnagpb.errors import InputError

_MODIFIED = (
    "modified bases were read as the bases that they pair like (inosine as G), and marks of sugars, "
    "linkages and labels were dropped"
)
_TURNED = "a sequence written from 3' to 5' was turned round"
_LONGEST_OLIGO = 1000  # in a longer sequence of mixed case, lower case marks repeats and not sugars
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2018\u2019\u2032\u00b4\u02b9\u02bc`", "'")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u03c8\u0470\u0471", "Ψ")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad", "")  # invisible, from web pages
    | dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789", strict=True))
)

# What is attached to an end, or joins two sugars, and so takes no position.
_LABEL = (
    r"(?i:phos(?:phate)?|(?:6-?)?FAM|FITC|HEX|TAMRA|Cy\d(?:\.5)?(?:Sp)?|BHQ[-_]?\d|IAB(?:kF|RQ)(?:Sp)?"
    r"|Bio(?:tin|sg)?(?:-?TEG)?|Btn|Chol(?:esterol)?(?:-?TEG)?|DigN?|AmM(?:C\d+|O)|NH2|ThioMC\d(?:-D)?"
    r"|(?:Alexa?|ATTO)\d{3}N?|GalNAc|L96|AlTR\d|VP|OH|p{1,3})"
)
_SUGAR = r"(?:2'?-?)?(?:O-?Me(?:thyl)?|O?-?MOE|F(?:luoro|l)?)|OMe|LNA|cEt|deoxy|Inv|dd|[mrdfle+]"
# The short names of MODOMICS: groups, each with the number of the atom that bears it.
_GROUPS = r"(?:(?:mcm|ncm|c?mnm|cmo|hm|ac|ms|io|[mstif])\d(?:,?\d){0,2})+"
_BASE_CHANGE = rf"{_GROUPS}|N?\d-?(?:[Mm]e(?:thyl)?|hm|m|[Tt]hio|[Ss]|Br)|Me"
_NUCLEOSIDE = re.compile(
    rf"(?:(?:{_SUGAR}|{_BASE_CHANGE})-?){{0,4}}([ACGTUIΨN])(?:-?(?:{_SUGAR}|s|\*)){{0,2}}"
)
_PAIRS_LIKE = {"I": "G", "i": "G", "Ψ": "U"}
_NAMED = {"psi": "U", "psu": "U", "pseudou": "U", "pseudouridine": "U", "m1y": "U", "d": "U", "dhu": "U"}
_NAMED |= {"ino": "G", "inosine": "G", "q": "G", "yw": "G"}

_FIVE_PRIME = re.compile(r"\(?5'\)?-*")
_THREE_PRIME = re.compile(r"\(?3'\)?-*")
_END = re.compile(r"-*\(?([35])'\)?$")
_END_LABELS = re.compile(rf"^(?:(?:m7Gppp|{_LABEL}-+|p{{1,3}}(?=[ACGTUmrdf])))+|(?:-+{_LABEL})$")
_OVERHANG = re.compile(r"(?i)(?<=[ACGTU*-])(?:dTs?dT|d\(TT\))$")
_ENCLOSED = r"\[[^\[\]]{1,30}\]|\([^()]{1,30}\)|\{[^{}]{1,30}\}|<[^<>]{1,30}>|/[^/]{1,30}/"
_SPELT_OUT = rf"(?:{_GROUPS}|N1-?me?-?|[56]h?m)(?=[ACGTUIΨ])"
_ANYWHERE = rf"(?P<enclosed>{_ENCLOSED})|{_SPELT_OUT}|[*ΨIi]"
_MARK = re.compile(_ANYWHERE)
# Beside a capital, these small letters name a sugar or a linkage, and not an ambiguous base.
_MARK_OR_SMALL_LETTER = re.compile(
    rf"{_ANYWHERE}|[mrdfle](?=[ACGTUINΨ])|(?<=[ACGTUINΨ])[mf]|(?<=[ACGTUacgumf\])])(?:ps|[sp])(?=.)"
)
_NO_CODE = re.compile(r"[^ACGTURYSWKMBDHVNacgturyswkmbdhvn.~_-]")
_LOCKED = re.compile(r"\+(?=[ACGTUacgtu])")
_STRAY_SMALL_LETTER = re.compile(r"(?<![a-z])[bdhkmrsvwy](?![a-z])")


def unmodified(strand: str) -> tuple[str, list[str]]:
    """One strand from 5' to 3', without marks and labels, and with a plain base for each modified one.

    `strand` has no white space. Also returns a notice for each thing that was assumed. What is not
    understood is left in place, for the caller to refuse.

    >>> unmodified("5'-mG*rC[m6A]ΨIdTdT-3'")[0]
    'GCAUGTT'
    """
    has_small_bases = any(base in strand for base in "acgtu")
    if len(strand) > _LONGEST_OLIGO and (has_small_bases or strand.isupper()) and not _NO_CODE.search(strand):
        return strand, []  # a genome, on which the patterns below would take long
    written, is_backwards = _without_ends(strand.translate(_TYPOGRAPHY))
    letters = _OVERHANG.sub("TT", _END_LABELS.sub("", written))
    has_small_bases = any(base in letters for base in "acgtu")
    marks_are_small = any(base in letters for base in "ACGTU") and (
        not has_small_bases or len(letters) <= _LONGEST_OLIGO
    )
    letters = (_MARK_OR_SMALL_LETTER if marks_are_small else _MARK).sub(_replacement, letters)
    # Some programs join two strands with one +, so that alone is no sign of a locked sugar.
    if letters != written or letters.startswith("+") or letters.count("+") > 1:
        letters = _LOCKED.sub("", letters)
    if marks_are_small and not has_small_bases and (stray := _STRAY_SMALL_LETTER.search(letters)):
        raise InputError(
            f"{stray[0]!r} at position {stray.start() + 1} may be a modified base or its mark; write the "
            "plain base, or a capital for an ambiguity code"
        )
    notices = [_MODIFIED] * (letters != written) + [_TURNED] * is_backwards
    return (letters[::-1] if is_backwards else letters), notices


def _without_ends(strand: str) -> tuple[str, bool]:
    """What stands between 5' and 3', and whether 3' comes first."""
    is_backwards = False
    if start := _FIVE_PRIME.match(strand) or _THREE_PRIME.match(strand):
        strand, is_backwards = strand[start.end() :], "3" in start[0]
    if end := _END.search(strand, max(0, len(strand) - 8)):
        if start and end[1] in start[0]:
            raise InputError(f"both ends of the sequence are marked {end[1]}'")
        strand, is_backwards = strand[: end.start()], end[1] == "5"
    return strand, is_backwards


def _replacement(mark: re.Match[str]) -> str:
    if not mark["enclosed"]:
        return _PAIRS_LIKE.get(mark[0], "")
    name = mark[0][1:-1]
    # IDT puts 5, i or 3 before a name between slashes, for where it stands.
    names = (name[1:], name) if mark[0][0] == "/" and name[0] in "5i3" else (name,)
    return next((base for base in map(_base_named, names) if base is not None), mark[0])


def _base_named(name: str) -> str | None:
    """The base of a nucleoside, "" for a mark or label, and None for an unknown name."""
    if nucleoside := _NUCLEOSIDE.fullmatch(name):
        return _PAIRS_LIKE.get(nucleoside[1], nucleoside[1])
    if name.lower() in _NAMED:
        return _NAMED[name.lower()]
    if re.fullmatch(rf"{_LABEL}|{_SUGAR}|{_GROUPS}|[Pp][Ss]|[s*]", name):
        return ""
    if re.fullmatch("[ACGTU]+", name):  # a codon or a loop, though the archive has residues of such names
        return None
    from Bio.Data.PDBData import nucleic_letters_3to1_extended as parents

    return parents.get(name)
