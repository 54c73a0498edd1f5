"""From the text of a PDB or mmCIF file to its models, through gemmi, refusing a file that is cut short."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from rnagpb.errors import InputError
from rnagpb.io.source import CUT, LINE_TOO_LONG

if TYPE_CHECKING:
    import gemmi

# The archive's names, and those of AMBER (RA, A5, RA3), CHARMM (ADE) and Rosetta (rA).
STANDARD_NAME = re.compile(r"[RD]?([ACGTU])[35N]?|(?=ADE|CYT|GUA|UR[AI])(.)..", re.IGNORECASE)
_ATOM_RECORDS = ("ATOM", "HETATM")
_BAD_ATOM_RECORD = re.compile(r"^(?:ATOM  |HETATM)(?!.{24}(?:(?=.{0,7}\d)[ \d.+-]{8}){3})", re.MULTILINE)
_TRUNCATED = "the file is truncated"
# Columns that gemmi needs and other programs leave out, with what stands in for them.
_OPTIONAL_COLUMNS = {"label_alt_id": ".", "label_asym_id": ".", "type_symbol": "?", "id": "0"}
_OPTIONAL_COLUMNS |= {"occupancy": "1", "B_iso_or_equiv": "0"}


@dataclass(frozen=True)
class Model:
    number: int
    parts: list["gemmi.Chain"]  # a TER record or another chain ends a part
    parents: dict[str, str]  # for each modified residue's name, that of the standard one


def parse_models(text: str) -> list[Model]:
    """The models of a file, in order. Raises InputError.

    Programs write frames, and users join files, with END or a new mmCIF block between them. What follows
    is a new model if its nucleotides are numbered like those before, and else more of the same model.
    """
    if CUT in text:
        raise InputError(LINE_TOO_LONG)
    is_cif = re.search(r"^\s*data_", text, re.MULTILINE | re.IGNORECASE) is not None
    ends_among_atoms = text.rstrip().rpartition("\n")[2].startswith(_ATOM_RECORDS)
    if not is_cif:
        _check_pdb_records(text)
    elif ends_among_atoms and "\n_audit_conform." in text and re.search(r"^# ?$", text, re.MULTILINE):
        raise InputError(
            f"{_TRUNCATED}: it ends among the atoms, without the closing '#' of an archive entry"
        )
    try:
        models = _models_of(list(_cif_sections(text) if is_cif else _pdb_sections(text)))
    except (RuntimeError, ValueError, IndexError) as error:
        cause = re.sub(r"^(?:string|data):(\d+)\S*", r"line \1:", " ".join(str(error).split()))
        raise InputError(f"{_TRUNCATED} or damaged: {cause}") from None
    if not models:
        raise InputError("the file holds no atoms: it is truncated, or is not a coordinate file")
    if ends_among_atoms and _ends_inside_a_residue(models[-1]):
        closing = "#" if is_cif else "END"
        raise InputError(
            f"{_TRUNCATED}: it ends inside a residue; if it is whole, add a last line {closing!r}"
        )
    return models


def _pdb_sections(text: str) -> Iterator[tuple["gemmi.Structure", bool]]:
    """What stands before each END or ENDMDL, and whether the file calls that a model."""
    import gemmi

    for section in re.split(r"^END(?:MDL)?\b.*", text, flags=re.MULTILINE):
        # Old files number their lines where new ones give the element and the charge.
        structure = gemmi.read_pdb_string(section + "\n", max_line_length=76, split_chain_on_ter=True)
        yield structure, re.search(r"^MODEL\b", section, re.MULTILINE) is not None


def _cif_sections(text: str) -> Iterator[tuple["gemmi.Structure", bool]]:
    """Each block, and whether it has several models."""
    import gemmi

    # gemmi refuses two blocks of one name, which joined files often have.
    for block in gemmi.cif.read_string(text, check_level=0):
        atoms = block.find_mmcif_category("_atom_site.")
        if atoms.loop is not None:
            given = {tag.lower() for tag in atoms.tags}
            for name, filler in _OPTIONAL_COLUMNS.items():
                if f"_atom_site.{name}".lower() not in given:
                    atoms.loop.add_columns([f"_atom_site.{name}"], filler)
        structure = gemmi.make_structure_from_block(block)
        yield structure, len(structure) > 1


def _models_of(sections: list[tuple["gemmi.Structure", bool]]) -> list[Model]:
    parents = {
        modified.res_id.name: modified.parent_comp_id
        for structure, _ in sections
        for modified in structure.mod_residues
    }
    models: list[Model] = []
    for structure, is_numbered in sections:
        for model in structure:
            if not model.count_atom_sites():
                continue
            if (
                models
                and not is_numbered
                and _nucleotides_in(list(model)).isdisjoint(_nucleotides_in(models[-1].parts))
            ):
                models[-1].parts.extend(model)
            else:
                models.append(Model(model.num, list(model), parents))
    if len({model.number for model in models}) < len(models):
        return [replace(model, number=number) for number, model in enumerate(models, 1)]
    return models


def _nucleotides_in(parts: list["gemmi.Chain"]) -> set[tuple[str, str]]:
    return {
        (part.name, str(residue.seqid))
        for part in parts
        for residue in part
        if "C4'" in residue or "C4*" in residue
    }


def _check_pdb_records(text: str) -> None:
    """gemmi reads a cut-off file as far as it goes, and a garbled coordinate as 0."""
    if bad := _BAD_ATOM_RECORD.search(text):
        line = text.count("\n", 0, bad.start()) + 1
        cause = _TRUNCATED if "\n" not in text[bad.start() :].rstrip() else "the file is damaged"
        raise InputError(f"{cause}: line {line} has no coordinates in columns 31 to 54")
    kinds = Counter(re.findall(r"^(HEADER|SEQRES|MODEL|ENDMDL|END)\b", text, re.MULTILINE))
    unclosed_model = kinds["MODEL"] > max(1, kinds["ENDMDL"])
    if not kinds["END"] and (unclosed_model or (kinds["HEADER"] and kinds["SEQRES"])):
        raise InputError(f"{_TRUNCATED}: it has no END record; if it is whole, add a last line 'END'")


def _ends_inside_a_residue(model: Model) -> bool:
    """Whether the last residue has fewer heavy atoms than the others of its name, or too few for a base."""
    *others, last = (residue for part in model.parts for residue in part)

    def weight(residue: "gemmi.Residue") -> int:
        return len({atom.name for atom in residue if not re.match(r"\d?[HD]", atom.name)})

    smallest_nucleoside = 17 if STANDARD_NAME.fullmatch(last.name) else 0
    alike = (weight(other) for other in others if other.name == last.name)
    return bool(last.het_flag != "H" and weight(last) < min(alike, default=smallest_nucleoside))
