import codecs
import sys

import pytest

from saddlepath import InputError
from saddlepath.cli.spelling import spell_out
from saddlepath.files import write_text


def test_a_read_only_file_is_left_as_it_is(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_text(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("old", 0o444)
    assert [*tmp_path.iterdir()] == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
def test_a_replaced_file_keeps_its_mode(tmp_path):
    path = tmp_path / "a.txt"
    path.touch(0o600)
    write_text(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_symbols_are_spelled_where_the_code_page_lacks_them():
    codecs.register_error("spell_out", spell_out)
    text = "λ ≥ −1, Δx⁴, kₜ, ação, ő".encode("cp1252", "spell_out").decode("cp1252")
    assert text == "lambda >= -1, Deltax^4, k_t, ação, o"
