"""Which column of a reactivity table is which: by its header, or without one by what the cells hold."""

import re
from dataclasses import dataclass, field

from rnagpb.errors import InputError
from rnagpb.io.cells import MISSING, excerpt, is_number
from rnagpb.io.tables import Row, column_name, first_column, listed

BASE_AND_POSITION = re.compile(r"([ACGTUacgtu])(-?\d+)")
NO_REACTIVITIES = "it holds no reactivities; rows must be like '1 0.3' or '1 G 0.3'"

_IDS = ("id", "name", "sequence_id", "seq_id", "transcript", "transcript_id", "rna", "record", "construct")
_POSITIONS = ("position", "pos", "index", "nucleotide", "nt", "residue", "number", "i", "n", "site", "base")
_POSITION_WORDS = {"position", "pos", "index", "number", "num", "no", "nr", "seqpos", "resi", "coordinate"}
_REAGENTS = ("reagent", "modifier", "probe", "experiment_type")
# ShapeMapper writes several stages of one profile. The most processed comes first.
_VALUES = ("norm_profile", "reactivity", "reactivities", "hq_profile", "reactivity_profile")
_WORDS_OF_KIND = {"shape": {"shape", "icshape", "1m7", "1m6", "2a3", "nai", "nmia", "5nia"}, "dms": {"dms"}}
_VALUE_WORDS = {"reactivity", "reactivities", "react", "profile"}
_NORMALISED_WORDS = {"norm", "normalized", "normalised"}
_ERROR_WORDS = {"err", "error", "errors", "std", "stderr", "stdev", "sd", "se", "sem", "sigma", "variance"}
_COUNT_WORDS = {"depth", "coverage", "cov", "count", "counts", "reads", "length", "quality", "partner"}
_SAMPLED_ROWS = 500


@dataclass
class Columns:
    """Where each thing stands in a row. None means that the table does not have it."""

    # One column; or one for each position, where a row is a whole profile; or one for each RNA.
    values: list[int] = field(default_factory=list)
    position: int | None = None
    base: int | None = None  # a letter, or the whole sequence where a row is a whole profile
    id: int | None = None
    reagent: int | None = None
    row_is_profile: bool = False


def words_of_kind(text: str) -> set[str]:
    """Which of "shape" and "dms" a column's name, a reagent or a file's name speaks of."""
    words = set(column_name(text).split("_"))
    return {kind for kind, known in _WORDS_OF_KIND.items() if words & known}


def items_of(cell: str) -> list[str]:
    """The values of a cell that holds a whole profile. Beside semicolons or spaces, commas are decimal."""
    text = cell.strip("[] ")
    if ";" in text:
        return text.split(";")
    return text.split(",") if " " not in text or ", " in text else text.split()


def is_list(cell: str) -> bool:
    """Whether a cell holds a whole profile, and not a note or a number such as 1,234,567."""
    items = [item.strip() for item in items_of(cell[:200])[:10]]
    if len(items) < 3 or re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})+", cell):
        return False
    return all(is_number(item) or item.lower() in MISSING for item in items)


def _contents(rows: list[Row]) -> list[str]:
    """For each column, what most of its cells are: "number", "base", "list", "text" or "empty"."""

    def content(cell: str) -> str:
        if is_number(cell) or re.fullmatch(r"[-+]?inf(inity)?", cell.lower()):
            return "number"
        if len(cell) == 1 and cell.isalpha():
            return "base"
        return "list" if is_list(cell) else "text"

    sample = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
    kinds = []
    for column in range(max(len(row.cells) for row in sample)):
        found = [content(cell) for row in sample if (cell := row.cell(column)).lower() not in MISSING]
        kinds.append(max(("number", "base", "list", "text"), key=found.count) if found else "empty")
    return kinds


def columns_by_header(header: Row, rows: list[Row], kind: str) -> Columns:
    """`kind` is "shape" or "dms", and chooses where the table has both. Raises InputError."""
    names = [column_name(cell) for cell in header.cells]
    contents = (_contents(rows) + ["empty"] * len(names))[: len(names)]
    columns = Columns(id=first_column(names, _IDS), reagent=first_column(names, _REAGENTS))
    others = [at for at, name in enumerate(names) if name and at not in (columns.id, columns.reagent)]
    lists = [at for at in others if contents[at] == "list"]
    by_position = [at for at in others if re.fullmatch(r"(reactivity_|x|pos_?)?\d+", names[at])]
    if "position" not in names and (lists or (len(by_position) > 2 and columns.id is not None)):
        columns.row_is_profile, columns.base = True, first_column(names, ("sequence", "seq"))
        columns.values = _value_columns(names, lists, kind) if lists else by_position
        is_clear = not lists or len(columns.values) == 1
    else:
        columns.base = next((at for at in others if contents[at] == "base" and _holds_bases(rows, at)), None)
        numeric = [at for at in others if contents[at] in ("number", "empty")]
        positions = _position_columns(names, contents, rows, numeric)
        columns.position = positions[0] if positions else None
        columns.values = _value_columns(names, [at for at in numeric if at not in positions], kind)
        is_clear = len(columns.values) == 1 or (len(columns.values) > 1 and columns.id is None)
    if not is_clear:
        raise InputError(f"line {header.line}: {unclear_columns(header)}")
    return columns


def _position_columns(
    names: list[str], contents: list[str], rows: list[Row], numeric: list[int]
) -> list[int]:
    """The columns that may hold positions, the likeliest first."""
    possible = [
        at
        for at, name in enumerate(names)
        if name not in _IDS and (contents[at] == "number" or BASE_AND_POSITION.fullmatch(rows[0].cell(at)))
    ]
    named = [at for name in _POSITIONS for at in possible if names[at] == name]
    named += [at for at in possible if set(names[at].split("_")) & _POSITION_WORDS]
    if named:
        return named
    if len(numeric) > 1 and _counts_up(rows, numeric[0]):
        return numeric[:1]
    # R's row names have no name above them. Nor has the index of pandas, but that counts from 0.
    return [0] if not names[0] and rows[0].cell(0) != "0" and _counts_up(rows, 0) else []


def _value_columns(names: list[str], candidates: list[int], kind: str) -> list[int]:
    """The candidates that are likeliest to hold reactivities, by their names."""
    words = {at: set(names[at].split("_")) for at in candidates}
    possible = [at for at in candidates if not words[at] & (_ERROR_WORDS | _COUNT_WORDS)]
    own = [at for at in possible if kind in words_of_kind(names[at])]
    for name in _VALUES:
        if exact := [at for at in possible if names[at] == name]:
            return exact
    likely = own or [at for at in possible if words[at] & (_VALUE_WORDS | _NORMALISED_WORDS)] or possible
    return (
        [at for at in likely if names[at] == kind]
        or [at for at in likely if words[at] & _NORMALISED_WORDS]
        or likely
    )


def unclear_columns(header: Row) -> str:
    """The error for a table in which no column, or several, could be the reactivity."""
    return f"the column of reactivities cannot be told among {listed(header)}; name it 'reactivity'"


def _holds_bases(rows: list[Row], column: int) -> bool:
    letters = [row.cell(column).upper() for row in rows[:_SAMPLED_ROWS]]
    return 2 * sum(letter in ("A", "C", "G", "T", "U") for letter in letters) > len(letters)


def _counts_up(rows: list[Row], column: int) -> bool:
    cells = [row.cell(column) for row in rows[:3]]
    if not all(re.fullmatch(r"-?\d{1,18}", cell) for cell in cells):
        return False
    return [int(cell) for cell in cells] == sorted({int(cell) for cell in cells})


def columns_by_content(rows: list[Row]) -> Columns:
    """For rows of a position, a reactivity and perhaps its error, with a base anywhere. Raises InputError.

    Text before them is an id, and text between or after them is a note.
    """
    contents = _contents(rows)
    if contents[0] == "base" and not _holds_bases(rows, 0):  # ids of one letter
        contents[0] = "text"
    columns = Columns(base=contents.index("base") if "base" in contents else None)
    if contents[0] == "text" and BASE_AND_POSITION.fullmatch(rows[0].cell(0)):
        contents[0] = "number"  # such as G12
    elif contents[0] == "text":
        columns.id = 0
    if columns.id == 0 and "list" in contents:
        columns.row_is_profile, columns.values = True, [contents.index("list")]
        return columns
    numeric: list[int] = []
    for at, content in enumerate(contents):
        if content == "text" and len(numeric) > 1:
            break
        is_gap = content == "empty" and len(numeric) == 1 and any(row.cell(at) for row in rows)
        if content == "number" or is_gap:
            numeric.append(at)
    first = rows[0]
    if not numeric:
        raise InputError(NO_REACTIVITIES)
    if len(numeric) == 1 and not (len(contents) > 1 + (columns.base == 0) and _counts_up(rows, numeric[0])):
        columns.values = numeric
        return columns
    if len(numeric) == 1:  # positions, and nothing that is a number beside them
        numeric.append(
            next((at for at in range(numeric[0] + 1, len(contents)) if at != columns.base), len(contents))
        )
    columns.position, columns.values = numeric[0], [numeric[1]]
    _refuse_structures(rows, columns, len(numeric))
    if len(numeric) > 3 or (len(numeric) == 3 and _second_may_be_another_thing(rows, *numeric[1:])):
        raise InputError(
            f"line {first.line}: {excerpt(first.text)} is ambiguous: the reactivity cannot be told among its "
            "numbers; add a header such as 'position,coverage,reactivity', and write decimals with a point"
        )
    return columns


def _second_may_be_another_thing(rows: list[Row], second: int, third: int) -> bool:
    """Whether a column of whole numbers may be a coverage, or what stands before a decimal comma."""
    measured = [row for row in rows if row.cell(second).lower() not in MISSING and row.cell(second) != "-999"]
    are_whole = all(re.fullmatch(r"-?\d+", row.cell(second)) for row in measured)
    return are_whole and any(row.cell(third).strip("0.") for row in measured)


def _refuse_structures(rows: list[Row], columns: Columns, count: int) -> None:
    """BPSEQ has the shape of a reactivity table, but its numbers point at each other."""
    if columns.base != 1 or count not in (2, 5):
        return
    partner_of = {row.cell(0): row.cell(2 if count == 2 else 4) for row in rows}
    paired = {position: partner for position, partner in partner_of.items() if partner != "0"}
    if len(paired) > 1 and all(paired.get(other) == one != other for one, other in paired.items()):
        raise InputError(
            f"this is a structure ({'BPSEQ' if count == 2 else 'CT'}), whose numbers are partners and not "
            "reactivities"
        )
