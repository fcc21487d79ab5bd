"""A write that fails leaves the old content, and nothing else."""

import pytest

from myostride.errors import InputError
from myostride.storage import drafted, put_in_place, replace_content, write_atomically


def test_content_that_fails_halfway_changes_nothing(tmp_path):
    def parts():
        yield b"half"
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a", iter([b"o", b"ld"]))
    with pytest.raises(InputError, match="cannot write: No space"):
        write_atomically(tmp_path / "a", parts())
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("a", b"old")]


def test_replacing_content_does_not_bring_back_a_folder_that_has_gone(tmp_path):
    with pytest.raises(FileNotFoundError):
        replace_content(tmp_path / "gone" / "a", "new", sync=False)
    assert not any(tmp_path.iterdir())


def test_a_drafted_folder_replaces_only_an_empty_one(tmp_path):
    def build(content):
        with drafted(tmp_path / "out") as draft:
            write_atomically(draft / "a", content)
            put_in_place(draft, tmp_path / "out")

    (tmp_path / "out").mkdir()
    build(b"first")
    with pytest.raises(InputError, match="out: cannot write"):
        build(b"second")
    assert (tmp_path / "out/a").read_bytes() == b"first"
    assert [file.name for file in tmp_path.iterdir()] == ["out"]
