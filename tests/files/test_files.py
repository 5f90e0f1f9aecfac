import os

import pytest

from edtc_net.base.errors import InputError
from edtc_net.files import reading, writing

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(encoding, newline):
    text = "rate ρ\n\n12\n"
    assert reading.decode_text(text.replace("\n", newline).encode(encoding), "f") == text


def test_a_stray_byte_is_named_by_its_line():
    with pytest.raises(InputError, match=r"f\.txt, line 3: not UTF-8"):
        reading.decode_text(b"a\nb\ncaf\xe9\n", "f.txt")


@pytest.mark.parametrize(
    ("name", "message"),
    [("missing", "cannot read"), (".", "cannot read"), ("a\0", "not a file name"), ("big", "4 b")],
)
def test_a_file_that_cannot_be_read_is_an_input_error(tmp_path, name, message):
    (tmp_path / "big").write_bytes(bytes(5))
    assert reading.read_bytes(tmp_path / "big", 5) == bytes(5)
    with pytest.raises(InputError, match=message):
        reading.read_bytes(tmp_path / name, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = ", "not valid TOML"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("version = 2", "config version 2 is unknown"),
        ("version = true", "config version True is unknown"),
    ],
    ids=["syntax", "nesting", "newer", "not a number"],
)
def test_a_bad_toml_file_is_named(tmp_path, text, message):
    (tmp_path / "f.toml").write_text(text)
    with pytest.raises(InputError, match=rf"f\.toml: {message}"):
        reading.read_toml(tmp_path / "f.toml", "config", 1)


def test_a_write_replaces_a_file_only_if_allowed(tmp_path):
    path = tmp_path / "out"
    writing.write_atomically(path, b"one", replace=False)
    writing.write_atomically(path, b"two")
    with pytest.raises(InputError, match="will not be overwritten"):
        writing.write_atomically(path, b"three", replace=False)
    assert path.read_bytes() == b"two" and os.listdir(tmp_path) == ["out"]


def test_a_file_that_appears_during_a_write_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "out"
    monkeypatch.setattr(os, "fsync", lambda descriptor: path.write_bytes(b"theirs"))
    with pytest.raises(InputError, match="cannot write"):
        writing.write_atomically(path, b"ours", replace=False)
    assert path.read_bytes() == b"theirs" and os.listdir(tmp_path) == ["out"]


def test_a_failed_write_leaves_nothing_behind(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        writing.write_atomically(tmp_path / "out", b"data")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("no/out", "no folder")])
def test_a_place_that_cannot_be_written_is_refused_beforehand(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        writing.check_writable(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('version = "1"', "version is '1'; write it as a whole number without quotes"),
        ("version = 1.0", "without a decimal point"),
        ("# “a”\ndepth\u00a0= 4", "line 2: U+00A0 is a no-break space"),
        ("task = “median”", "line 1: U+201C is a curly quote"),
        ('task = "median”', "line 1: U+201D is a curly quote"),
        ("skew = –0.1", "U+2013 is a dash"),
        ("depth = 4\u200b", "U+200B (zero width space)"),
        ('input = "C:\\Users\\me"', "'single quotes'"),
        ("rho = 1/20", "text needs quotes"),
        ("rho = 0,05", "decimal point"),
        ("json = True", "lower case"),
        ("depth: 4", "key = value"),
        ("depth = 4\ndepth = 5\n", "line 2: it is given twice"),
        ("# caf\udce9\ninput = 'caf\udce9'", "line 2: not UTF-8"),
        ("depth = " + "9" * 5000, "too long"),
        ("a." * 5000 + "a = 1", "nested too deeply"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_toml_file_that_looks_right_is_told_what_is_wrong(tmp_path, text, cause):
    (tmp_path / "f.toml").write_bytes(text.encode(errors="surrogateescape"))
    with pytest.raises(InputError) as caught:
        reading.read_toml(tmp_path / "f.toml", "config", 1)
    assert cause in str(caught.value)


def test_a_comment_may_be_in_any_code_page(tmp_path):
    (tmp_path / "f.toml").write_bytes("depth = 4  # café".encode("cp1252"))
    assert reading.read_toml(tmp_path / "f.toml", "config", 1) == {"depth": 4}


def test_a_private_file_stays_private_when_replaced(tmp_path):
    (tmp_path / "out").touch(0o600)
    writing.write_atomically(tmp_path / "out", b"new")
    assert (tmp_path / "out").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("lure", ["pipe", "link"])
def test_a_new_file_is_not_led_astray_after_the_check(tmp_path, monkeypatch, lure):
    key, elsewhere = tmp_path / "key", tmp_path / "elsewhere"
    monkeypatch.setattr(writing, "check_writable", lambda *_, **__: None)
    key.symlink_to(os.devnull if lure == "pipe" else elsewhere)
    with pytest.raises(InputError):
        writing.write_atomically(key, b"secret", replace=False, mode=0o600)
    assert list(tmp_path.iterdir()) == [key]
