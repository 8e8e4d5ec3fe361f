"""Files from R, Stata and MATLAB, files with no periods, and layouts that were once misread."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from scipy.io import savemat

from saddlepath import InputError, SaddlepathWarning, read_data
from saddlepath.data.columns import columns_of
from saddlepath.data.reader.matlab import read_mat

pytestmark = pytest.mark.filterwarnings("error")

Y = [100.5, 102.2, 102.9, 104.6, 105.1, 105.9, 107.8, 108.2]
ROWS = [(2010 + i // 4, i % 4 + 1, y) for i, y in enumerate(Y)]
QUARTERS = [f"{year}Q{quarter}" for year, quarter, _ in ROWS]


def table(head, form):
    lines = (form.format(*row, n=n, skip=3 * n) for n, row in enumerate(ROWS, 1))
    return "\n".join([head, *lines]).lstrip("\n") + "\n"


def check(data, name="y"):
    assert (data.periods, data[name].tolist()) == (QUARTERS, Y)


@pytest.fixture
def file(tmp_path):
    def write(content, name="a.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return write


@pytest.mark.parametrize(
    ("head", "form"),
    [("V1,V2,y", "{0},{1},{2}"), ("Quartal;Jahr;y", "{1};{0};{2}"), ("a,y,b", "{0},{2},{1}.0")],
)
def test_quarters_are_told_by_their_values(file, head, form):
    with pytest.warns(SaddlepathWarning, match="read as the quarters or months"):
        data = read_data(file(table(head, form)))
    check(data)
    assert data.names == ("y",)


def test_months_are_told_by_their_values(file):
    text = "Jahr,Monat,y\n" + "".join(f"{2010 + m // 12},{m % 12 + 1},{m}\n" for m in range(5, 20))
    with pytest.warns(SaddlepathWarning, match="Monat"):
        data = read_data(file(text))
    assert (data.span, data["y"].tolist()) == ("2010-06 to 2011-08", [*range(5, 20)])


def test_a_yearly_total_may_be_numbered_among_the_quarters(file):
    path = file(table("V1,V2,y", "{0},{1},{2}") + "2010,5,410\n2011,5,427\n")
    with pytest.warns(SaddlepathWarning, match="V2"):
        check(read_data(path, frequency="quarterly"))


def test_codes_from_one_to_four_are_not_quarters(file):
    assert len(read_data(file(table("year,region,y", "{0},{1},{2}"))).names) == 4
    assert len(read_data(file(table("year,k,name,y", "{0},{1},zone {1},{2}"))).names) == 4
    assert read_data(file(table("year,k,y", "{0},{1},{2}")), where="k=2")["y"].tolist() == Y[1::4]


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("year,quarter,y\n(yyyy),(1-4),", "{0},{1},{2}"),
        ('"year" "quarter" "y"', '"{n}" {0} {1} {2}'),
        ('"year" "quarter" "name" "y"', '"{skip}" {0} {1} "Korea, Rep." {2}'),
        ('"year"\t"quarter"\t"y"', '"{n}"\t{0}\t{1}\t{2}'),
        ('"date","y"', '"{n}","{0} Q{1}",{2}'),
        ("year quarter y", "{n} {0} {1} {2}"),
        ('"y"', '"{0} Q{1}" {2}'),
        ('"Title","y"\n"CDID","ABMI"\n"PreUnit",""\n"Unit","m"', '"{0} Q{1}","{2}"'),
    ],
)
def test_headings_stand_over_the_right_columns(file, head, form):
    data = read_data(file(table(head, form)))
    check(data)
    assert data.names == ("y",)


@pytest.mark.parametrize(
    "period",
    [
        *(f"2011 Q4{mark}" for mark in ("r", " (p)", " prelim.", "†", " [r] [note 2]", " 1/ 2/")),
        *("2011 Q4 (revised)*", "2011Q4/p", "(r) 2011 Q4", "2011 IVr", "2011 Q4 (r, p)"),
    ],
)
def test_marks_of_revision(file, period):
    check(read_data(file(table("date;y", "{0} Q{1};{2}").replace("2011 Q4", period))))


def test_an_odd_year_matters_only_in_the_rows_kept(file):
    rows = "A,1,400\nA,1000,425\nA,1950,7\nA,1951,8\nB,1950,1\nB,19x1,2\nB,1952,3\n"
    path = file("land,year,y\n" + rows + "".join(f"C,{1950 + i},{i}\n" for i in range(6)))
    assert read_data(path, where="land=C")["y"].tolist() == [*range(6)]
    assert read_data(path, where="land=A", start=1950)["y"].tolist() == [7, 8]
    with pytest.raises(InputError, match=r"a.csv:7: '19x1' is among the periods"):
        read_data(path, where="land=B")


def test_an_index_sheet_is_left_out(book):
    index = [["Item", "Start", "Count"], ["y", "2010Q1", 8], ["c", "2010Q2", 7]]
    data = [["", "y", "c"], *([q, y, y] for q, y in zip(QUARTERS, Y, strict=True))]
    found = read_data(book(Index=index, Data=data))
    assert found.names == ("y", "c")
    assert "'Index', which is an index" in str(found)


@pytest.mark.parametrize("mark", ["123456789", "-999.0", "-99", "99999", "1e+30", "-8888"])
def test_numbers_that_mark_a_gap(file, mark):
    path = file(table(f"date,y\n2009Q3,{mark}\n2009Q4,{mark}", "{0}Q{1},{2}"))
    with pytest.warns(SaddlepathWarning, match="in 2009Q3. If that marks a gap") as said:
        read_data(path)
    advised = str(said[0].message).partition("[")[2].partition("]")[0]
    check(read_data(path, missing=[float(advised)]))


def test_a_file_gets_one_warning_of_a_kind(file):
    rows = [["Title", *(f"s{i}" for i in range(40))]]
    rows += [[period, *["1.5"] * 40] for period in ("2010", "2011", *QUARTERS)]
    with pytest.warns(SaddlepathWarning, match=r"'s0' also has annual .*\(39\): 's1'") as said:
        read_data(file("\n".join(map(",".join, rows))))
    assert len(said) == 1


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    dates = pd.PeriodIndex(QUARTERS, freq="Q").to_timestamp()
    frame = pd.DataFrame({"t": [*dates] * 2, "y": np.float32([*[np.nan] * 7, 1, *Y])})
    frame["land"] = pd.Categorical(["A"] * 8 + ["B"] * 8)
    frame.to_stata(tmp_path / "a.dta", convert_dates={"t": "tq"}, version=version)
    check(read_data(tmp_path / "a.dta", where="land=B", series="y"))


@pytest.mark.parametrize(
    ("variables", "name"),
    [
        ({"y": Y, "rho": 0.9, "note": "text"}, "y"),
        ({"data": {"y": Y, "inner": {"c": Y}}}, "y"),
        ({"data": np.c_[np.ones(8), Y]}, "data(:,2)"),
        ({"data": np.c_[np.ones(8), Y].T}, "data(2,:)"),
    ],
)
def test_mat_files(tmp_path, variables, name):
    savemat(tmp_path / "a.mat", variables)
    check(read_data(tmp_path / "a.mat", first="2010Q1", series=f"x={name}"), "x")


def test_mat_files_with_periods_scalars_or_a_new_format(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"time": 2010 + np.arange(8) / 4, "y": Y, "rho": 0.9})
    check(read_data(path))
    assert read_mat(path)["rho"] == 0.9
    savemat(path, {"y": Y, "growth": np.diff(Y)})
    with pytest.warns(SaddlepathWarning, match="'y' has 8 rows and 'growth' has 7"):
        columns_of(path)
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(600))
    with pytest.raises(InputError, match=r"7\.3 .* '-v7'"):
        read_data(path)


def test_a_script_is_parsed(file):
    script = """clear all; % it's data
    %{
    data = [0 0];
    %}
    data = [1 10   % the first row
            2, 20; 4 ...
            NaN
            8 -4e1];
    y = data(2:end, 1); g = 100*diff(log(data(:,1)))';
    z = -y.^2/2 + mean(y)*3; w = data(1:3,2);
    """
    found = columns_of(file(script, "a.m"), names=["y", "g", "z"]).values
    assert found["y"].tolist() == [2, 4, 8]
    assert found["g"] == pytest.approx([100 * np.log(2)] * 3)
    assert found["z"] == pytest.approx([12, 6, -18])


@pytest.mark.parametrize(
    "line",
    [
        *("system('ls')", "y(2) = 0;", "y = hpfilter(y);", "y = y*y';", "y = y(5);", "if 0"),
        *("y = [1 - 2; 3 4 5];", "y = [1 2; 3];", "y = [1; 2", "y = y +"),
    ],
)
def test_the_rest_of_a_script_is_refused_by_line(file, line):
    with pytest.raises(InputError, match=r"a\.m:3: .*never run"):
        columns_of(file(f"y = [1\n2];\n{line}\n", "a.m"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("y", "{2}"), {}),
        (table("y", "{2}").replace(".", ","), {"decimal": "comma"}),
        (table("Output\n\n,c,y", "{n},1.5,{2}"), {}),
        (table('"y" "c"', '"{n}" {2} NA'), {}),
        (table("land,y\nA,1.5\nA,2.5", "B,{2}"), {"where": "land=B"}),
        ("y," + ",".join(map(str, Y)), {}),
    ],
)
def test_first_dates_a_file_with_no_periods(file, text, options):
    check(read_data(file(text), first="2010Q1", **options))
    with pytest.raises(InputError, match="first="):
        read_data(file(text), **options)


def test_dashes_under_the_headings_may_be_no_period(file):
    with pytest.warns(SaddlepathWarning, match=r"a\.csv:2: this row of dashes"):
        check(read_data(file(table("y,c\n-,-", "{2},1.5")), first="2009Q4"))


def test_first_is_refused_where_there_are_periods():
    with pytest.raises(InputError, match="these data have them"):
        read_data("us", first="2010Q1")


def test_columns_keep_their_rows_and_gaps(file, book):
    found = columns_of(file("y,c,note\nNaN,1,a\n2,,b\n,,\n4,x5,c\n5,6,d\n"), names=["y"])
    np.testing.assert_equal(found, ({"y": [np.nan, 2, np.nan, 4, 5]}, None, None))
    path = book(One=[["y"], [7], [8]], Two=[["title"], ["x", "y"], [0, 1], [0, 2], [0, 3]])
    for sheet in ("two", 2):
        np.testing.assert_equal(columns_of(path, sheet=sheet, cells="B2:B4").values, {"y": [1, 2]})
    with pytest.raises(InputError, match="no series called 'y'"):
        columns_of({"dy": Y}, names=["y"])
    with pytest.raises(InputError, match="cannot be cut or joined"):
        columns_of({"dy": Y}, "us", names=["dy", "y"])
