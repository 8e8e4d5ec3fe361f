import pickle
import random
import tomllib
import warnings

import numpy as np
import pytest

import saddlepath as sp
from saddlepath import examples

TEXT = examples.models()["growth_shocks"].read_text()
pytestmark = pytest.mark.filterwarnings("ignore:.*of its grid")


@pytest.fixture
def solve(tmp_path):
    def run(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return sp.solve(sp.load(path), "vfi")

    return run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_saved_on_windows(solve, encoding):
    text = TEXT.replace("Growth", "Produção").replace("\n", "\r\n")
    found = solve(text.encode(encoding))
    assert found.model.name.startswith("Produção")
    np.testing.assert_array_equal(found.value, solve(TEXT).value)


def test_text_pasted_from_slides(solve):
    text = TEXT.replace("alpha", "α").replace('"beta"', "“β”").replace("delta", "depreciação")
    text = text.replace("-0.2", "−0.2").replace("(-1)", "(–1)").replace(" = ", "\u00a0= ")
    found = solve(text)
    assert found.parameters == {"alpha": 0.3, "beta": 0.6, "depreciação": 1}
    np.testing.assert_array_equal(found.value, solve(TEXT).value)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("^alpha", "^alhpa", 16, "Did you mean 'alpha'"),
        (
            "c + k = exp(z)*k(-1)^alpha + (1 - delta)*k(-1)",
            "c + k' = k^alpha",
            16,
            "k = k(-1)^alpha",
        ),
        ("subject_to", "subjectto", 16, "Did you mean 'subject_to'"),
        ("[grid]", "[grids]", 18, "Did you mean 'grid'"),
        ("beta = 0.6", "beta = 0,6", 5, "decimal comma"),
        ("beta = 0.6", 'beta = "0,6"', 5, "decimal comma"),
        ("[-0.2, 0, 0.2]", "[-0,2, 0, 0,2]", 9, "decimal comma"),
        ("0.04, 0.08", "0,04, 0,08", 19, "decimal comma"),
        ('"log(c)"', '"log(max(c, 0,5))"', 13, "decimal comma"),
        ("alpha = 0.3", "alpha = 1/3", 4, "double quotes"),
        ("alpha = 0.3", "alpha = .3", 4, "digit on each side"),
        ("alpha = 0.3", "alpha = nan", 4, "finite"),
        ("alpha = 0.3", "alpha = true", 4, "must be a number"),
        ("alpha = 0.3", 'alpha = "2*alpha"', 4, "circular"),
        ("alpha = 0.3", 'alpha = "k"', 4, "only parameters"),
        ("alpha = 0.3", 'alpha = "9^9^9^9"', 4, "not a finite number"),
        ("alpha = 0.3", "alpha = 0.3\nc = 1", 16, "declared twice"),
        ("alpha = 0.3", "alpha = " + "[" * 999, 4, "limit"),
        ("beta = 0.6", "beta = 1", 14, "discount"),
        ("[0.2, 0.6, 0.2]", "\n[0.2, 0.6, 0.3]", 11, "sums to 1.1"),
        ("[0.2, 0.6, 0.2]", "[-0.2, 1, 0.2]", 10, "0 or more"),
        ("[0.2, 0.6, 0.2]", "[0.4, 0.6]", 10, "2 entries"),
        ("values =", "rho = 0.5\nvalues =", 9, "does not go with"),
        ("0.08, 0.12", "0.12, 0.08", 19, "increasing"),
        ("k = [", "kk = [", 19, "Did you mean 'k'"),
        ('"log(c)"', '"2log(c)"', 13, "operator is missing"),
        ('"log(c)"', '"beta(1 - c)"', 13, "beta*("),
        ('"log(c)"', '"log(c(t))"', 13, "leave t out"),
        ('"log(c)"', '"log(c"', 13, "match"),
        ('"log(c)"', '"log(c) + t"', 13, "horizon"),
        ('"log(c)"', '"c/(1 - delta)"', 13, "divides by 1 - delta"),
        ('"log(c)"', '"diff(c, k)"', 13, "is zero"),
        ('"log(c)"', '"' + "(" * 500 + "c" + ")" * 500 + '"', 13, "limit"),
        ('"log(c)"', "\"__import__('os').getpid()\"", 13, "is not allowed here"),
        ('["c", "k"]', '["c", "k", "n"]', 15, "nothing depends on 'n'"),
        ("name =", "format = 2\nname =", 1, "format = 1"),
    ],
)
def test_errors_name_the_line_and_the_remedy(solve, old, new, line, words):
    assert old in TEXT
    with pytest.raises(sp.InputError) as caught:
        solve(TEXT.replace(old, new))
    assert str(caught.value).startswith(f"mine.toml:{line}: ")
    assert words in str(caught.value)


def test_a_row_that_nearly_sums_to_one_is_rescaled(solve):
    with pytest.warns(sp.SaddlepathWarning, match="sums to 1.0005"):
        found = solve(TEXT.replace("[0.2, 0.6, 0.2]", "[0.2, 0.6005, 0.2]"))
    assert found.chains["z"].transition[1, 0] == pytest.approx(0.2 / 1.0005, abs=1e-15)


def test_limits_on_size(solve):
    with pytest.raises(sp.InputError, match="limit of 1 MiB"):
        solve(TEXT + "#" * 2**20)
    doubling = "".join(f'd{i + 1} = "d{i}*d{i}"\n' for i in range(200))
    with pytest.raises(sp.InputError, match="limit of 20,000 terms"):
        solve(f'{TEXT}[define]\nd0 = "c"\n{doubling}')


def test_a_dict_is_the_same_schema(solve):
    model = sp.Model.from_dict(tomllib.loads(TEXT))
    np.testing.assert_array_equal(sp.solve(model).value, solve(TEXT).value)


def test_changes_leave_the_original_and_reach_what_depends_on_them():
    data = tomllib.loads(TEXT.replace("beta = 0.6", 'beta = "1/(1 + r)"\nr = 0.25'))
    model = sp.Model.from_dict(data)
    changed = model.with_parameters(r=np.float32(1)).with_grid(k=9)
    assert (model.parameters["beta"], changed.parameters["beta"]) == (0.8, 0.5)
    copy = pickle.loads(pickle.dumps(changed))
    assert copy.parameters == changed.parameters
    np.testing.assert_allclose(sp.solve(copy).axes["k"], np.linspace(0.04, 0.2, 9))
    with pytest.raises(sp.InputError, match="Did you mean 'alpha'"):
        model.with_parameters(alfha=1)


def test_damaged_files_give_a_model_or_one_of_our_errors(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "fuzz.toml", set()
    texts = [file.read_text(encoding="utf-8") for file in examples.models().values()]
    scraps = [*"\"'[]{}(),=.^-\n#\0é−", "(-1)", "1e999", "diff(", "ss(", "mean(", "t", "true", "k"]
    for _ in range(500):
        text = rng.choice(texts)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *scraps]) + text[at + rng.choice([0, 1, 5]) :]
        path.write_text(text, encoding="utf-8")
        with warnings.catch_warnings(action="error"):
            try:
                outcomes.add(type(sp.load(path)))
            except sp.InputError as error:
                assert str(error).startswith("fuzz.toml")
                outcomes.add(type(error))
    assert outcomes == {sp.Model, sp.InputError}


def test_a_mean_is_not_kept_past_a_change_in_its_parameters():
    text = examples.models()["hansen_ratios"].read_text()
    data = tomllib.loads(text.replace("i/y = 0.22", "theta*i/y = mean(theta*i/y)"))
    model = sp.Model.from_dict(data).with_data("brazil")
    delta = sp.steady_state(model)["delta"]
    assert sp.steady_state(model.with_parameters(psi=0.5))["delta"] == delta
    with pytest.raises(sp.InputError, match="with_data"):
        sp.steady_state(model.with_parameters(theta=0.4))
