import pytest

from derive.errors import InputError
from verify.text_files import inside_folder, read_text, replacing, write_atomically


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Gusmão, 2009\n", "cp1252"),
        ("Время до отказа подшипников, в часах, по результатам испытаний\n5\n", "cp1251"),
        ("θ = 2\n", "utf-16"),
    ],
)
def test_text_comes_back_as_written(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


def test_a_missing_or_oversized_file(tmp_path):
    (tmp_path / "lives.csv").write_text("12345")
    with pytest.raises(InputError, match="did you mean 'lives.csv'"):
        read_text(tmp_path / "live.csv", 10)
    with pytest.raises(InputError, match="limit of 4 bytes"):
        read_text(tmp_path / "lives.csv", 4)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_atomically(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a", "old")]
    with pytest.raises(InputError, match="there is no folder"):
        write_atomically(tmp_path / "none" / "a", "new")


@pytest.mark.parametrize("name", ["../other.csv", "link.csv"])
def test_a_path_stays_in_its_folder_unless_allowed(tmp_path, name):
    (tmp_path / "paper").mkdir()
    (tmp_path / "other.csv").write_text("1")
    (tmp_path / "paper" / "link.csv").symlink_to(tmp_path / "other.csv")
    with pytest.raises(InputError, match="outside"):
        inside_folder(tmp_path / "paper", name, False)
    assert inside_folder(tmp_path / "paper", name, True).read_text() == "1"
