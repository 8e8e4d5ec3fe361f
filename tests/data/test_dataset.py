from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from saddlepath import InputError, SaddlepathWarning, read_data

pytestmark = pytest.mark.filterwarnings("error")

ACCOUNTS = """\
ano;PIB - total (média 1995 = 100);Consumo das famílias;Duráveis;Investimento;pop;horas
1996;100;70;10;20;2;
1997;110;80;12;18;2;5
1998;120;90;14;16;4;6
"""


@pytest.fixture
def write(tmp_path):
    def run(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return run


def monthly(first, count):
    index = pd.period_range(first, periods=count, freq="M")
    return pd.DataFrame({"m": np.arange(1.0, count + 1)}, index=index)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("FAMILIAS", [70, 80, 90]),
        ("PIB - total", [100, 110, 120]),
        ("PIB - total (média 1995 = 100)", [100, 110, 120]),
        ("consumo - duraveis", [60, 68, 76]),
        ("100*(investimento+duraveis)/[PIB - total]", [30, 3000 / 110, 25]),
        ("-pop + 2 * pop - 1 - 1", [0, 0, 2]),
        ("pib/horas", [22, 20]),
    ],
)
def test_choosing_and_combining(write, text, values):
    assert read_data(write(ACCOUNTS), series=f"x={text}")["x"] == pytest.approx(values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"series": "x=o"}, "ambiguous"),
        ({"series": "x=invstimento"}, "Did you mean 'Investimento'"),
        ({"series": "x=pib,x=pop"}, "twice"),
        ({"series": "x="}, "empty"),
        ({"series": "x=pib+"}, "cannot read"),
        ({"series": "x=__import__('os').getcwd()+1"}, "cannot read"),
        ({"series": {"x": "(" * 5000 + "pib+1"}}, "cannot read"),
        ({"series": "x=pib/(pop-2)"}, "divides by zero .* 1996"),
        ({"series": "pib", "start": 2005}, "runs from 1996 to 1998"),
        ({"start": "1998", "end": "1996"}, "after"),
        ({"start": "soon"}, "start takes"),
        ({"frequency": "monthly"}, "only to a lower frequency"),
        ({"frequency": "anual"}, "Did you mean 'annual'"),
        ({"aggregate": "median"}, "aggregate cannot be"),
        ({"aggregate": "k=last"}, "no series is called 'k'"),
        ({"where": "geo=BR"}, "no column is called 'geo'"),
        ({"where": "BR"}, "column=value"),
    ],
)
def test_bad_options(write, options, message):
    with pytest.raises(InputError, match=message):
        read_data(write(ACCOUNTS), **options)


def test_a_ratio_of_series_a_head_is_not_divided_again(write):
    data = read_data(write(ACCOUNTS), series="y=pib,n=horas,p=y/n", per="pop", start=1997)
    assert data.values.tolist() == [[55, 30], [2.5, 1.5], [22, 20]]
    with pytest.warns(SaddlepathWarning, match="also divides the ratio"):
        read_data(write(ACCOUNTS), series="p=pib/horas", per="pop")


def test_a_constant_is_a_series(write):
    path = write("geo,year,y,pop\nBR,1996,4,2\nBR,1997,6,2")
    assert read_data(path, per="pop").values.tolist() == [[2, 3]]


def test_spans_may_differ(write):
    data = read_data(write(ACCOUNTS), series="y=pib,n=horas")
    assert data.to_dict()["series"] == {"y": [100, 110, 120], "n": [None, 5, 6]}
    assert data.columns(["y", "n"])["y"].tolist() == [110, 120]
    assert read_data(data, common_span=True).periods == ["1997", "1998"]


def test_a_model_variable_is_not_matched_by_one_letter(write):
    with pytest.raises(InputError, match='series="y=NAME"'):
        read_data(write("year,money\n1996,1\n1997,2")).columns(["y"])


def test_an_empty_series_does_not_pass_its_name_to_another(write):
    path = write("geo,year,pl_c,pl_con\nA,1996,,1\nA,1997,,2\nB,1996,3,4\nB,1997,5,6")
    with pytest.raises(InputError, match="'pl_c' has no values"):
        read_data(path, series="pl_c", where="geo=A")
    with pytest.raises(InputError, match="no row has 'C' under 'geo'"):
        read_data(path, where="geo=C")


def test_files_with_the_same_heading_go_by_their_names(write):
    files = [write(f"t,valor\n1996,{i}\n1997,2", f"{n}.csv") for i, n in enumerate(["pib", "pop"])]
    assert read_data(*files, series="pop,pib").values[:, 0].tolist() == [1, 0]


def test_frequencies_must_agree_or_be_converted(write):
    sources = write(ACCOUNTS), monthly("1995-11", 30)
    with pytest.raises(InputError, match=r"'y' .* is annual .* 'm' is monthly .*frequency=.annual"):
        read_data(*sources, series="y=pib,m")
    data = read_data(*sources, series="y=pib,m", frequency="annual")
    assert data.to_dict()["series"]["m"] == [8.5, 20.5, None]


@pytest.mark.parametrize("rule", ["mean", "sum", "last"])
def test_conversion_agrees_with_pandas_on_complete_periods(rule):
    frame = monthly("1996-02", 15)
    expected = frame["m"].resample("Q").agg(rule)[1:-1]
    found = read_data(frame, frequency="quarterly", aggregate=f"m={rule}").to_frame()["m"]
    assert found.index.equals(expected.index)
    assert found.tolist() == pytest.approx(expected.tolist())


def test_a_missing_month_is_a_gap_in_its_quarter():
    frame = monthly("1996-01", 9).drop(pd.Period("1996-05"))
    with pytest.raises(InputError, match="no value for 1996Q2"):
        read_data(frame, frequency="quarterly")


def test_working_days_become_months(write):
    days = [date(1996, 1, 1) + timedelta(i) for i in range(100)]
    text = "\n".join(f"{day:%d/%m/%Y};{day.month},5" for day in days if day.weekday() < 5)
    assert read_data(write(text), frequency="monthly").values.tolist() == [[1.5, 2.5, 3.5]]


def test_quarters_among_monthly_dates_are_quarters():
    frame = monthly("1996-01", 12)
    frame["q"] = frame["m"][::3]
    data = read_data(frame, series="q")
    assert (data.frequency, data["q"].tolist()) == ("quarterly", [1, 4, 7, 10])


def test_the_sample_is_cut_at_whole_periods():
    assert read_data("us", start=1970, end="1971-08").periods[::5] == ["1970Q1", "1971Q2"]


def test_saved_data_read_back_and_names_stay_text(write, tmp_path):
    data = read_data(write("year,=1+1,pão\n1996,0.1,2\n1997,0.30000000000000004,"))
    data.save(tmp_path / "out.csv")
    assert "'=1+1" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert read_data(tmp_path / "out.csv").to_dict() == data.to_dict()


def test_the_command_lists_what_it_found_before_it_refuses(cli, write):
    run = cli("data", "us", write(ACCOUNTS))
    assert run.code == 2
    assert "Duráveis" in run.out
    assert "frequencies differ" in run.err
    found = cli("data", write(ACCOUNTS), "--series", "y=pib", "--series", "horas", "--json").json
    assert (found["n_obs"], list(found["series"])) == (3, ["y", "horas"])
