"""A text picks the series that its writer means, and says so where it might mean another."""

import pytest

from saddlepath import InputError, SaddlepathWarning, read_data

pytestmark = pytest.mark.filterwarnings("error")

LABELS = [
    "Total",
    "Durable goods",
    "Nondurable goods",
    "Federal1",
    "Federal defense",
    "433 - IPCA",
    "4330 - IPCA 12 meses",
    "Korea, Rep.",
    "Congo, Rep.",
    "Desocupa\ufffd\ufffdo",
    "Services",
    "Services",
    "Germany (until 1990, the West)",
    "Alabama *",
]


@pytest.fixture
def read(tmp_path):
    """Each series' first value is its line's number, but for the total, which is repeated."""
    rows = [f'{i:03d},"{label}",{i},99' for i, label in enumerate(LABELS)] + ["050,Total,0,99"]
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["Line,Name,1996,1997", *rows]), encoding="utf-8")
    return lambda series=None, **more: read_data(path, series=series, **more).values[:, 0].tolist()


@pytest.mark.parametrize(
    ("series", "lines"),
    [("Total", [0]), ("a=Korea, Rep.,b=Congo, Rep.,Total", [7, 8, 0]), ("desocupação", [9])],
)
def test_texts_that_leave_no_doubt(read, series, lines):
    assert read(series) == lines


@pytest.mark.parametrize(
    ("text", "line"), [("durable", 1), ("federal", 3), ("433", 5), ("IPCA", 5)]
)
def test_the_closest_of_several_is_taken_with_a_warning(read, text, line):
    with pytest.warns(SaddlepathWarning, match="though it also fits"):
        assert read(text) == [line]


@pytest.mark.parametrize("text", ["goods", "Services", "Rep."])
def test_equally_close_series_are_ambiguous(read, text):
    with pytest.raises(InputError, match="ambiguous: it fits 2 series"):
        read(text)


@pytest.mark.parametrize(
    ("where", "line"), [("Name=Germany", 12), ("Name=alabama", 13), ("Line=11", 11)]
)
def test_where_passes_over_remarks_and_leading_zeros(read, where, line):
    assert read(where=where) == [line]


def test_labels_packed_in_one_cell(tmp_path):
    path = tmp_path / "a.tsv"
    path.write_text("unit,geo\\time\t1996\t1997\nEUR,AT\t1\t2\nEUR,DE\t3\t4\nPC,AT\t5\t6\n")
    assert read_data(path, series="x=EUR,AT").values.tolist() == [[1, 2]]


def test_numbered_places_in_a_long_table(tmp_path):
    rows = [f"Estados,{code},{year},{code}.5" for code in (33, 35) for year in range(1996, 1999)]
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["NIVEL,TERCODIGO,ano,valor", "Brasil,0,1996,1", *rows]))
    assert read_data(path, series="x=35").values.tolist() == [[35.5] * 3]
