"""Every layout, however it is saved, gives the same numbers for the same periods."""

import gzip
import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from data_layouts import (
    DOCUMENTS,
    FIRST,
    MONTHS,
    QUARTERS,
    SAVERS,
    SPELLINGS,
    TABLES,
    YEARS,
    C,
    Layout,
    Y,
    as_csv,
    as_json,
    as_workbook,
    down,
    turned,
)

from saddlepath import read_data

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def check(tmp_path):
    def run(layout, content):
        (tmp_path / "download").write_bytes(content)
        data = read_data(tmp_path / "download", series=layout.series, **layout.options)
        assert (data.frequency, data.periods[0]) == (layout.frequency, FIRST[layout.frequency])
        assert data.values.tolist() == layout.expected()

    return run


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("name", TABLES)
def test_tables(check, name, saver):
    check(TABLES[name], SAVERS[saver](TABLES[name].content))


@pytest.mark.parametrize("name", DOCUMENTS)
def test_documents(check, name):
    check(DOCUMENTS[name], as_json(DOCUMENTS[name].content))


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize(("frequency", "spell"), [(f, s) for f in SPELLINGS for s in SPELLINGS[f]])
def test_periods(check, frequency, spell, turn):
    rows = [["", "y", "c"], *down(QUARTERS if frequency == "quarterly" else MONTHS, spell)]
    check(Layout(frequency, None, "y,c"), as_csv(turn(rows)))


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("row numbers", ["y", "c"]),
        ("year and quarter", ["y", "c"]),
        ("grid of years and months", ["y", "c"]),
        ("stacked", ["Output | value", "Consumption | value"]),
        ("sidra across, merged", ["PIB", "Consumo"]),
        ("sidra down", ["PIB", "Consumo"]),
        ("fred with notes", ["GDPX", "PCEX"]),
        ("fred-qd", ["GDP", "GDPX"]),
        (
            "bea",
            [
                "Gross domestic product",
                "Personal consumption expenditures",
                "Goods | 3",
                "Goods | 4",
            ],
        ),
        ("eurostat workbook", ["Germany", "France"]),
        ("databank, time down", ["GDP [NY.GDP]", "Consumption [NE.CON]"]),
        ("sdmx", ["DE", "FR"]),
    ],
)
def test_codes_flags_and_notes_are_no_series(tmp_path, name, names):
    (tmp_path / "a.csv").write_bytes(as_csv(TABLES[name].content))
    assert list(read_data(tmp_path / "a.csv").names) == names


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_document_holds_just_its_series(tmp_path, name):
    (tmp_path / "a.json").write_bytes(as_json(DOCUMENTS[name].content))
    assert len(read_data(tmp_path / "a.json").names) == 2


def test_sheets(check):
    sheets = {
        name: [["ano", "valor"], *([row[0], row[i]] for row in down(YEARS, int))]
        for i, name in enumerate(["Produto", "Consumo"], 1)
    }
    check(Layout("annual", None, "produto,consumo"), as_workbook(sheets))
    both = {"Old": [["year", "y", "c"], [1998, 1, 2], [1999, 3, 4]], "New": TABLES["plain"].content}
    check(Layout("annual", None, "y,c", {"sheet": "new"}), as_workbook(both))


def test_an_old_workbook_with_dates_merged_headings_and_several_sheets():
    path = Path(__file__).with_name("files") / "accounts.xls"
    data = read_data(path, series="norte consumo,sul consumo", start="1999Q4")
    assert data.periods == ["1999Q4", "2000Q1"]
    assert data.values.tolist() == [[203.125, 204.125], [403.125, 404.125]]
    assert read_data(path, series="precos").periods == ["1999-09", "1999-10", "1999-11", "1999-12"]


def test_other_containers(check):
    plain = TABLES["plain"]
    text = as_csv(plain.content)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("notes.csv", "code,meaning\ny,output\n")
        archive.writestr("table.csv", text)
    cells = ("".join(f"<td>{cell}</td>" for cell in row) for row in plain.content)
    for content in (
        gzip.compress(text),
        packed.getvalue(),
        b"sep=|\n" + text.replace(b",", b"|"),
        text.replace(b",", b"    "),
        f"<html><table><tr>{'</tr><tr>'.join(cells)}</tr></table>".encode(),
        as_workbook({"Opened wrongly": [[line] for line in text.decode().splitlines()]}),
    ):
        check(plain, content)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1998Q1", periods=16, freq="Q"),
        pd.date_range("1998-03-31", periods=16, freq="QE"),
        pd.MultiIndex.from_tuples(QUARTERS, names=["year", "quarter"]),
    ],
)
def test_frames(index):
    frame = pd.DataFrame({"y": Y[:16], "c": C[:16]}, index=index)
    for source in (frame, frame.reset_index(), frame.astype("Float64")):
        data = read_data(source)
        assert (data.names, data.periods[0]) == (("y", "c"), "1998Q1")
        assert data.values.tolist() == [Y[:16], C[:16]]
    assert read_data(data.to_frame()["c"], data, series="y")["y"].tolist() == Y[:16]
