import os

import pytest

from decoder_rt import InputError
from decoder_rt._base.atomic_write import write_atomically
from decoder_rt._base.text_input import read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "f").write_bytes("a\u00a0= é\r\nb\rc\n".encode(encoding))
    assert read_text(tmp_path / "f") == "a = é\nb\nc\n"


@pytest.mark.parametrize(
    ("content", "cause"), [(b"a\n\xe9\n", "line 2: the byte 0xe9"), (b"abc\0\0\0", "not a text file")]
)
def test_what_is_not_text(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f")


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    def chunks():
        yield b"new"
        raise KeyboardInterrupt

    (tmp_path / "f").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "f", chunks())
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("f", b"old")]


def test_writes_keep_links_and_permissions(tmp_path):
    file, link, plain = tmp_path / "file", tmp_path / "link", tmp_path / "plain"
    plain.touch()
    write_atomically(file, [b"old"])
    assert file.stat().st_mode == plain.stat().st_mode
    file.chmod(0o640)
    link.symlink_to(file)
    write_atomically(link, [b"a", memoryview(b"b")])
    assert (file.read_bytes(), file.stat().st_mode & 0o777, link.is_symlink()) == (b"ab", 0o640, True)


def test_refused_writes(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        write_atomically(tmp_path / "pipe", [b""])
    with pytest.raises(InputError, match="No such file"):
        write_atomically(tmp_path / "absent" / "f", [b""])
