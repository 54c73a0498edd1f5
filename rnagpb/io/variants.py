"""Files of variants: a plain list, or a table with a column of them."""

from rnagpb.errors import InputError, OptionError
from rnagpb.io.source import Source, name_of, read_lines
from rnagpb.io.tables import column_name, first_column, read_rows
from rnagpb.rna.variants import parse_variants

_COLUMNS = ("variant", "variants", "mutation", "mutations", "hgvs")


def read_variants(source: Source) -> list[str]:
    """The variants of a file, as it writes them. Unless a header names their column, every cell is one."""
    try:
        rows = [row for row in read_rows(read_lines(source)) if not row.is_comment]
        column = first_column([column_name(cell) for cell in rows[0].cells], _COLUMNS) if rows else None
        texts = [row.text.partition("#")[0].replace('"', "") for row in rows]
        if column is not None:
            texts = [row.cell(column) for row in rows[1:]]
        return [variant.name for variant in parse_variants(texts)]
    except (InputError, OptionError) as error:
        raise InputError(f"{name_of(source)}: {error}") from None
