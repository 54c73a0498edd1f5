"""Entries of the Protein Data Bank, fetched through Biopython."""

import contextlib
import http.client
import io
import re
import socket
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from rnagpb.errors import InputError
from rnagpb.io.output import atomic_write
from rnagpb.io.source import Source

__all__ = ["download_entry"]

_PATIENCE_SECONDS = 30  # with a server that sends nothing


def download_entry(pdb_id: str, folder: Source, *, server: str | None = None) -> Path:
    """The path of `<PDB_ID>.cif.gz` in `folder`, fetched unless it is there already.

    `server` is a mirror with the wwPDB's layout. A download that fails leaves no file.
    """
    from Bio.PDB.PDBList import PDBList

    if not re.fullmatch("[0-9][A-Za-z0-9]{3}", pdb_id):
        raise InputError(f"{pdb_id!r} is not a PDB id")
    path = Path(folder) / f"{pdb_id.upper()}.cif.gz"
    if path.exists():
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    archive = PDBList(verbose=False) if server is None else PDBList(server.rstrip("/"), verbose=False)
    # Biopython prints why a download failed, and leaves half a file behind when it is cut short.
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()) as said:
        try:
            with _sockets_time_out():
                fetched = archive.retrieve_pdb_file(pdb_id, pdir=scratch, file_format="mmCif")
        except (EOFError, OSError, zlib.error, http.client.HTTPException) as error:
            raise InputError(f"{pdb_id}: the download is truncated or damaged ({error})") from None
        if fetched is None or not Path(fetched).exists():
            raise InputError(f"{pdb_id}: {said.getvalue().strip()}")
        with atomic_write(path) as file:
            file.write(Path(fetched).read_text("utf-8", "replace"))
    return path


@contextlib.contextmanager
def _sockets_time_out() -> Iterator[None]:
    """Biopython takes no time-out of its own."""
    before = socket.getdefaulttimeout()
    socket.setdefaulttimeout(_PATIENCE_SECONDS)
    try:
        yield
    finally:
        socket.setdefaulttimeout(before)
