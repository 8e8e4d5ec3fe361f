"""What is wrong or ambiguous gets a message with the place and the remedy, and never a guess."""

import gzip
import io
import random
import warnings
import zipfile

import pytest
from data_layouts import DOCUMENTS, TABLES, as_csv, as_json, as_workbook

from saddlepath import InputError, SaddlepathWarning, read_data
from saddlepath.data.reader import sources
from saddlepath.data.reader.cells import readings

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "a.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, **options)

    return run


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year;y\n1996;1.234\n1997;1.301", r"a.csv:2: 'y' in 1996: .* 1.234 or 1234.*decimal="),
        ("year;y\n1996;1,234\n1997;1,301", "decimal="),
        ("Data,y,\n1996,99,4,\n1997,100,6,", "a.csv:2: this row has more cells"),
        ("ano;y\n1996;1,5\n1997;1,6\n1998;1.7", "a.csv:4: 'y' in 1998: '1.7' .* decimal comma"),
        ("year,y\n1996,1,5\n1997,1,6", "a.csv:2: this row has more cells"),
        ("name,1996,1997\ny,1,5,1,6", "a.csv:2: a row has more numbers"),
        ("year,y\n1996,1\n1997,abc\n1998,3", "a.csv:3: 'y' in 1997: 'abc' .*missing="),
        ("year,y\n1996,1\n1997,1e999\n1998,3", "'1e999' is not a number"),
        ("year,y\n1996,1\n1997,\n1998,3", "'y' has a gap: no value for 1997"),
        ("t,y\n1996Q1,1\n1996Q2,1\n1996Q4,3", "'y' has a gap: no value for 1996Q3"),
        ("year,y\n1996,1\n1997,2\n1997,3", "a.csv:4: 'y' has duplicate values for 1997"),
        ("t,y\n1996Q3,1\n1996Q4,2\n1996,3", "a.csv:4: 'y' mixes frequencies: 1996 .*frequency="),
        ("t,y\n1996Q3,1\n1996Q5,2\n1997Q1,3", "a.csv:3: '1996Q5' is among the periods"),
        ("t,y\n1996S1,1\n1996S2,2\n1997S1,3", "half-year"),
        ("t,y\n199601,1\n199602,2\n199603,3", "dates=.quarters"),
        ("t,y\n01/02/1996,1\n03/04/1996,2\n05/06/1996,3", "dates=.dmy"),
        ("t,y\n1996-01-02,1\n1996-01-03,2\n1996-01-04,3", "daily .*frequency=.monthly"),
        ('year,y\n1996,1\n1997,"2\n1998,3', "a.csv:3: a quotation mark"),
        ('[{"t": "1996", "y": 1},\n{"t": "1997", "y": 2', "a.csv:2: this is not valid JSON"),
        ('{"y": {"1996": 1, "1997": 2, "1997": 3}}', "'1997' twice"),
        ("[" * 100_000, "nested too deeply"),
        ("a,b\n5,6\n7,8", "found no table"),
        ("", "found no table"),
    ],
    ids=lambda text: text[:30],
)
def test_messages(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "first", "values"),
    [
        ("ano;y\n1996;1.234\n1997;1.301", {"decimal": "comma"}, "1996", [1234, 1301]),
        ("ano;y\n1996;1.234\n1997;1.301", {"decimal": "point"}, "1996", [1.234, 1.301]),
        ("ano;y;c\n1996;1.234;0,5\n1997;1.301;2", {}, "1996", [1234, 1301]),
        ("ano;y\n1996;987\n1997;1.012", {}, "1996", [987, 1012]),
        ("year,y\n1996,1.234\n1997,1.301", {}, "1996", [1.234, 1.301]),
        ("year,y\n1996,abc\n1997,2\n1998,3", {"missing": "abc"}, "1997", [2, 3]),
        ("year,y\n1996,abc\n1997,2\n1998,3", {"start": 1997}, "1997", [2, 3]),
        ("t,y\n199601,1\n199602,2", {"dates": "quarters"}, "1996Q1", [1, 2]),
        ("Mês,y\n199601,1\n199602,2", {}, "1996-01", [1, 2]),
        ("t,y\n01/02/1996,1\n02/03/1996,2", {"dates": "dmy"}, "1996-02", [1, 2]),
        ("t,y\n01/02/1996,1\n02/03/1996,2", {"dates": "mdy"}, "1996-01", [1, 2]),
        ("t,y\n1996.1,1\n1996.11,2\n1996.12,3", {}, "1996-10", [1, 2, 3]),
        ("year,quarter,y\n1996.0,4.0,5\n1997.0,1.0,6\n1997.0,2.0,7", {}, "1996Q4", [5, 6, 7]),
        (
            "DATE  VALUE\n1996-01-01  9.5\n1997-01-01  9.6\n1998-01-01 10.5",
            {},
            "1996",
            [9.5, 9.6, 10.5],
        ),
        ("year,y,c\n1996,1.234,500\n1997,1.301,1.125", {}, "1996", [1.234, 1.301]),
        ("UF;Ano\nAcre;1996;5\nAcre;1997;6", {}, "1996", [5, 6]),
        (
            "t,y\n1974-06-30,1\n1975-06-30,2\n1976-06-30,3\n1977-09-30,4\n1978-09-30,5",
            {},
            "1974",
            [1, 2, 3, 4, 5],
        ),
        ("year,data\n1996,5\n1997,6", {}, "1996", [5, 6]),
        ("t,y\n1996,2001\n1997,2002\n1998,2003", {}, "1996", [2001, 2002, 2003]),
    ],
)
def test_what_settles_a_doubt(read, text, options, first, values):
    data = read(text, **options)
    assert (data.periods[0], data.values[0].tolist()) == (first, values)


@pytest.mark.parametrize(
    ("text", "message", "values"),
    [
        ("year,y\n1996,1\n1997,2\nTotal,3", "a.csv:4: 'Total' is not a period", [1, 2]),
        ("year,y\n199x6,1\n1997,2\n1998,3", "a.csv:2: '199x6' is not a period", [2, 3]),
        ("year,y\n1996,1\n1997,2\n1998;3", "a.csv:4: '1998;3' is not a period", [1, 2]),
        ("year,y\n,1.5\n1997,2\n1998,3", "a.csv:2: a period is blank", [2, 3]),
        ("year,GDP,real,c\n1996,1,5\n1997,2,6", "a.csv:1: there are more headings", [1, 2]),
        ('{"y": {"1996": "1.234", "1997": "1.301"}}', "decimal=.comma", [1.234, 1.301]),
        ("Data;y\n01/2020;615.587\n02/2020;620.040", "as 615587.*point", [615587, 620040]),
        ("Data;y\n01/2020;4,149\n02/2020;4,341", "as 4.149.*decimal=.point", [4.149, 4.341]),
        ('year,y\n1996,"1,234"\n1997,"1,301"', "as 1234.*decimal=.comma", [1234, 1301]),
        ('Ano,y\n1996,"1,234"\n1997,"1,301"', "as 1.234.*decimal=.point", [1.234, 1.301]),
        ("t,y\n1996,5.1\n1997,5.2\n1998,5.3\n1999,5401", "leaps .* in 1999", [5.1, 5.2, 5.3, 5401]),
        (
            "t,y\n1996.III,1\n1996.IV,2\n1996,9\n1997.I,3\n1997,9",
            "also has annual figures",
            [1, 2, 3],
        ),
        ("year,y\n1996,1\n1997,-999", "missing=.-999", [1, -999]),
        ("year,y,c\n1996,1,1\n1997,2,2\n1998,3", "a.csv:4: this row is shorter", [1, 2, 3]),
        ("geo,year,y\nA,1996,1\nA,1997,2\nB,1998,3\nB,1999,4", "'A' changes to 'B'", [1, 2, 3, 4]),
        ("t,y\n01/01/1996,1\n01/02/1996,2\n01/03/1996,3", "day first", [1, 2, 3]),
    ],
)
def test_warnings(read, text, message, values):
    with pytest.warns(SaddlepathWarning, match=message):
        assert read(text).values[0].tolist() == values


def test_commas_in_headings_that_have_no_quotes(read):
    data = read("Data,PIB - IBGE, Contas - X1,Consumo - IBGE, Contas - X2,\n1996,1,5,\n1997,2,6,")
    assert data.names == ("PIB - IBGE, Contas - X1", "Consumo - IBGE, Contas - X2")
    assert data["Consumo"].tolist() == [5, 6]


def test_a_column_with_no_heading_is_named_by_the_title(read):
    assert read("Tabela 9\nPreços\nMês\t\nmaio 1996\t1\njunho 1996\t2").names == ("Preços",)


def test_days_and_months_that_a_spreadsheet_swapped(read):
    rows = [f"{year}-01-{month:02d},{month}" for year in (1996, 1997) for month in range(1, 13)]
    with pytest.warns(SaddlepathWarning, match="swapped back"):
        assert read("\n".join(["t,y", *rows])).periods[-1] == "1997-12"


def test_short_years_may_cover_more_than_a_century(read):
    data = read("\n".join(f"jan/{year % 100:02d};1" for year in range(1900, 2021)))
    assert (data.periods[0], data.periods[-1]) == ("1900", "2020")


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850", "utf-16-be", "twice"])
def test_encodings(read, encoding):
    text = "Período;Produção\n1º trimestre 1996;1\n2º trimestre 1996;2"
    twice = text.encode().decode("cp1252").encode()
    assert read(twice if encoding == "twice" else text.encode(encoding)).names == ("Produção",)


def test_a_label_spelled_in_two_ways_is_one_series(read):
    data = read("geo,year,y\nbra,1996,1\nBRA,1997,2\nBRA,1998,3\nUSA,1996,4\nUSA,1997,5")
    assert data["BRA"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("R$ 1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("−0,5", -0.5),
        ("(12.5)", -12.5),
        ("1,5E-03", 0.0015),
        ("12.5 bp", 12.5),
        ("12,5%", 12.5),
        (".5", 0.5),
    ],
)
def test_numbers(cell, value):
    assert min(readings(cell)) == value


@pytest.mark.parametrize("cell", ["1.2.3", "12 34", "5 bn", "1-2", "(1)", "--5", "inf", "1_000"])
def test_not_numbers(cell):
    assert readings(cell) is None


def test_a_cell_far_from_the_rest_exhausts_nothing(read):
    source, packed = zipfile.ZipFile(io.BytesIO(as_workbook({"a": [[1], [2]]}))), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b'"A2"', b'"XFD1048576"'))
    with pytest.raises(InputError, match="spreads over more than"):
        read(packed.getvalue())


def test_what_unpacks_to_too_much_is_refused(read, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 1000)
    for content in (gzip.compress(bytes(5000)), as_workbook({"a": [[1]] * 1000})):
        with pytest.raises(InputError, match="unpacks to over"):
            read(content)


def test_one_long_row_is_not_padded_into_a_huge_table(read):
    with pytest.raises(InputError, match="20,000,000 cells"):
        read("," * 10_000 + "\n1,2" * 10_000)


PIECES = [*',;\t\n\n"-./:[]{}0', "1996", "Q1", "jan", "1e308", "\x00", "null", "²", "٣", "S1", "\\"]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 2, 5, 20])):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES).encode(), rng.randbytes(1), b""])
        content[at : at + rng.choice([0, 1, 3, 40])] = piece
    return bytes(content)


def test_any_bytes_give_a_result_or_an_input_error(read):
    rng = random.Random(0)
    seeds = [as_csv(layout.content, mark) for layout in TABLES.values() for mark in ",;"]
    seeds += [as_json(layout.content) for layout in DOCUMENTS.values()]
    seeds = 6 * seeds + 3 * [as_workbook({"a": TABLES["plain"].content}), gzip.compress(seeds[0])]
    results = 0
    for seed in seeds:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SaddlepathWarning)
            try:
                results += bool(repr(read(mutated(seed, rng))))
            except InputError:
                continue
    assert 0.1 * len(seeds) < results < 0.9 * len(seeds)
