import pytest

from rigwatch.agent.text_files import read_text
from rigwatch.pipeline.core.errors import InputError

WESTERN = "name: Café\nsite: Zürich, Straße 3\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((WESTERN, each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *((WESTERN, each) for each in ("cp1252", "mac_roman", "cp850")),
        ("name: Wejście główne\n", "cp1250"),
        ("name: Главный вход в здание\nsite: Северная парковка\n", "cp1251"),
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_is_read_as_it_was_typed(tmp_path, text, encoding, newline):
    (tmp_path / "a").write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


def test_a_guess_at_a_code_page_is_announced(tmp_path, caplog):
    (tmp_path / "a").write_bytes(WESTERN.encode("cp1252"))
    read_text(tmp_path / "a", 1000)
    assert "read as cp1252" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"a" * 1001, "larger than"), (bytes(range(256)), "not text"), (None, "No such file")],
)
def test_refusals(tmp_path, content, words):
    if content:
        (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / "a", 1000)


def test_a_stray_byte_in_utf8_is_refused_by_line(tmp_path):
    (tmp_path / "a").write_bytes(WESTERN.encode() + b"caf\xe9")
    with pytest.raises(InputError, match="line 3"):
        read_text(tmp_path / "a", 1000)
