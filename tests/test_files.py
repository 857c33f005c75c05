import os

import pytest

from sosproof import InputError
from sosproof.runtime.files import read_text, write_atomic


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomic(path := tmp_path / "a.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomic(path, "new")
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["a.json"])


def test_a_write_keeps_links_and_permissions(tmp_path):
    (path := tmp_path / "a").write_text("old")
    path.chmod(0o600)
    (link := tmp_path / "link").symlink_to(path)
    write_atomic(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize("act", [read_text, lambda path: write_atomic(path, "")])
def test_a_bad_path_is_named(tmp_path, act):
    with pytest.raises(InputError, match="Is a directory"):
        act(tmp_path)
    with pytest.raises(InputError, match=r"nowhere.*No such file"):
        act(tmp_path / "nowhere" / "a")
