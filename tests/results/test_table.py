import csv
import os

import numpy as np
import pytest

from saddlepath.errors import InputError
from saddlepath.files import decode, replacing, write_text
from saddlepath.results import Table, plain

TABLE = Table("<b>50%", ["=name", "x_1"], [["=1+1|\\input{a}\x1b", -0.25], ["b", np.nan]], "a & b")


def test_users_text_stays_text():
    assert list(csv.reader(TABLE.to_csv().splitlines()))[1] == ["'=1+1|\\input{a}\x1b", "-0.25"]
    assert "<b>" not in TABLE._repr_html_()
    assert r"\<b\>50%" in TABLE.to_markdown()
    assert r"=1+1\|" in TABLE.to_markdown()
    assert r"\textbackslash{}input\{a\}" in TABLE.to_latex()
    assert r"50\%" in TABLE.to_latex()
    assert "\x1b" not in str(TABLE)


def test_json_is_strict():
    data = {"a": np.array([1, np.inf]), 1: (np.float64("nan"), np.int64(2), np.True_)}
    assert plain(data) == {"a": [1, None], "1": [None, 2, True]}


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "kept.csv"
    write_text(path, "old")
    with pytest.raises(InputError, match="No space"), replacing(path) as stream:
        stream.write(b"half")
        raise OSError(28, "No space left on device")
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["kept.csv"])


def test_a_stray_byte_does_not_garble_the_rest():
    assert decode("produção ".encode() + "média".encode("cp1252")) == "produção média"
