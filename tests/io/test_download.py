import gzip
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from rnagpb.errors import InputError
from rnagpb.io import read_records
from rnagpb.io.download import download_entry
from scripts.download_structures import main
from tests.geometry.building import as_mmcif, helix, pdb_lines

TWO_CHAINS = pdb_lines("GCA", helix("GCA")) + pdb_lines("UU", helix("UU", origin=(50, 0, 0)), chain="B")
ENTRY = gzip.compress(as_mmcif(TWO_CHAINS).encode())
FOLDER = "/pub/pdb/data/structures/divided/mmCIF"
FILES = {f"{FOLDER}/ab/1abc.cif.gz": ENTRY, f"{FOLDER}/cu/2cut.cif.gz": ENTRY[:-40]}


@pytest.fixture
def archive(monkeypatch):
    """A local server with the wwPDB's layout, which lists in `asked` the paths that it was asked for."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            self.send_response(200 if self.path in FILES else 404)
            self.end_headers()
            self.wfile.write(FILES.get(self.path, b""))

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_an_entry_is_fetched_once(archive, tmp_path):
    paths = {download_entry(name, tmp_path / "new", server=archive.url) for name in ("1abc", "1ABC")}
    assert (paths, len(archive.asked)) == ({tmp_path / "new/1ABC.cif.gz"}, 1)
    assert [record.id for record in read_records(paths.pop())] == ["1ABC_A", "1ABC_B"]


@pytest.mark.parametrize(
    ("name", "message"), [("9zzz", "404"), ("2cut", "truncated"), ("../x", "not a PDB id")]
)
def test_a_failure_leaves_no_file(archive, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        download_entry(name, tmp_path, server=archive.url)
    assert list(tmp_path.iterdir()) == []


def test_a_server_that_never_answers_times_out(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("rnagpb.io.download._PATIENCE_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(InputError, match="timed out"):
        download_entry("1abc", tmp_path, server=f"http://127.0.0.1:{silent.getsockname()[1]}")
    assert socket.getdefaulttimeout() is None


def test_the_script_writes_a_table_for_each_set_and_names_what_failed(archive, tmp_path, capsys):
    ids = tmp_path / "ids.tsv"
    ids.write_text("pdb_id\tchain\tset\n9ZZZ\tA\ttrain\n1ABC\tB\ttrain\n1ABC\tQ\ttrain\n\n1abc\n")
    assert main([str(ids), str(tmp_path), "--server", archive.url]) == 1
    sequences = [
        [each.sequence for each in read_records(tmp_path / f"{n}.tsv.gz")] for n in ("train", "chains")
    ]
    assert sequences == [["UU"], ["GCA", "UU"]]
    said = capsys.readouterr().err
    assert "9ZZZ" in said and "1ABC has no RNA chain Q" in said
