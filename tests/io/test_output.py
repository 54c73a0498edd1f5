import os

import pytest

from rnagpb.io.output import UniqueNames, atomic_write


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure):
    path = tmp_path / "out.txt"
    path.write_text("good")
    with pytest.raises(failure), atomic_write(path) as file:
        file.write("half")
        file.flush()
        raise failure
    assert path.read_text() == "good" and os.listdir(tmp_path) == ["out.txt"]


def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with atomic_write(link) as file:
        file.write("new")
    assert link.is_symlink() and target.read_text() == "new" and target.stat().st_mode & 0o777 == 0o640


def test_a_named_pipe_is_written_into_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with atomic_write(tmp_path / "pipe") as file:
        file.write("through")
    assert os.read(reader, 20) == b"through" and (tmp_path / "pipe").is_fifo()
    os.close(reader)


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with (
        pytest.raises(FileNotFoundError, match=r"absent/out\.txt"),
        atomic_write(tmp_path / "absent/out.txt"),
    ):
        pass


def test_names_are_distinct_new_and_inside_the_folder(tmp_path):
    (tmp_path / "b.svg").touch()
    names = UniqueNames(tmp_path)
    ids = [
        "a",
        "a",
        "A",
        "a_2",
        "b",
        "X1.1/5-13",
        "../x",
        "/x",
        "..",
        "",
        "=1+1",
        "<b>",
        "é" * 400,
        "NUL",
        "-o",
    ]
    paths = [names.path_for(name, "svg") for name in ids]
    assert len({path.name.casefold() for path in paths}) == len(ids)
    for path in paths:
        assert path.parent == tmp_path and path.name[0] not in ".-"
        path.touch(exist_ok=False)
