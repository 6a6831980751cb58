"""The public functions: against other software, a truth and the application, and on bad input."""

import inspect
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import estimators
import fertility_atlas
from estimators import Refusal
from tests.helpers import ROOT, WOMEN, documented, women

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHARED = ["estimate", "se", "lower", "upper"]
TABLE = {"direct": "estimate", "variance": "variance"}
COUNTS = {"births": "births", "exposure": "exposure"}
SURVEY = {role: role for role in WOMEN.split()}


@pytest.fixture
def areas():
    random = np.random.default_rng(1)
    x, exposure = random.normal(size=40), random.integers(500, 3000, 40)
    births = random.poisson(exposure * 0.05 * np.exp(0.3 * x + random.normal(0, 0.25, 40)))
    columns = {
        "area": [f"a{k:02}" for k in range(40)],
        "x": x,
        "coast": pd.Categorical(random.choice(["b", "a", "c"], 40)),
        "births": births,
        "exposure": exposure,
        "estimate": 1000 * births / exposure,
        "variance": 1e6 * births / exposure**2,
    }
    return pd.DataFrame(columns).set_index("area", drop=False).rename_axis(None)


def test_the_manuals_examples_run_and_show_every_function_and_argument():
    blocks, names = documented("statistician/library.md", "python"), {}
    for block in blocks:
        exec(block, names)
    truth = 2.48 * names["level"]  # the sum of the simulated schedule over ages 15-49
    direct, best = (names[name].table["estimate"] for name in ("direct", "best"))
    assert ((best - truth) ** 2).mean() < ((direct - truth) ** 2).mean() < 0.15
    assert names["census"].table["estimate"].item() == approx(truth.mean(), rel=0.07)
    page = (ROOT / "docs" / "statistician/library.md").read_text(encoding="utf-8")
    for name in filter(str.islower, estimators.__all__):
        assert f"estimators.{name}(" in page
        for argument in list(inspect.signature(getattr(estimators, name)).parameters)[1:]:
            assert f"{argument}=" in page or f"`{argument}`" in page


@pytest.mark.parametrize(
    "function",
    [
        getattr(package, name)
        for package in (estimators, fertility_atlas)
        for name in filter(str.islower, package.__all__)
    ],
    ids=lambda function: function.__name__,
)
def test_a_public_function_documents_its_parameters_and_result(function):
    _summary, *parts = re.split(r"^(\w+):$", inspect.getdoc(function), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(sections) == ["Args", "Returns", "Raises"]
    described = re.findall(r"^    (\w+): \S", sections["Args"], re.MULTILINE)
    assert sorted(described) == sorted(inspect.signature(function).parameters)
    assert "`estimate`" in sections["Returns"] and "Refusal:" in sections["Raises"]


def test_the_result_documents_its_attributes():
    described = re.findall(r"^    (\w+): \S", inspect.getdoc(estimators.Result), re.MULTILINE)
    assert described == list(inspect.signature(estimators.Result).parameters)


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, estimators.notices; print({'numpy', 'pandas', 'scipy'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "set()\n"


def test_fay_herriot_is_weighted_least_squares_and_keeps_the_frames_order(areas):
    areas = areas.sample(frac=1, random_state=1)
    result = estimators.fay_herriot(areas, **TABLE, covariates=["x", "coast"])
    weights = 1 / (result.parameters["sigma2_v"] + areas["variance"])
    reference = sm.WLS.from_formula("estimate ~ x + coast", areas, weights=weights).fit()
    assert list(result.table.index) == list(areas.index)
    assert result.table["synthetic"].to_numpy() == approx(reference.fittedvalues.to_numpy())
    assert result.coefficients["estimate"]["coast=c"] == approx(reference.params["coast[T.c]"])
    assert all(word in str(result) for word in ("Fay-Herriot", "coast=c", "sigma2_v", "a3"))


@pytest.mark.parametrize(
    ("function", "estimator", "arguments"),
    [
        ("fay_herriot", "fay_herriot", TABLE),
        ("fay_herriot", "spatial_fay_herriot", TABLE),
        ("poisson_gamma", "poisson_gamma", COUNTS),
        ("recommended", "auto", TABLE),
        ("recommended", "auto", COUNTS),
    ],
)
def test_a_model_gives_the_applications_numbers(run, put, areas, function, estimator, arguments):
    model = {"estimator": estimator, "covariates": ["x", "coast"], "categorical": ["coast"]}
    options = {"covariates": ["x", "coast"]}
    if estimator in ("spatial_fay_herriot", "auto"):
        options["neighbours"] = pd.DataFrame({"a": areas.index[1:], "b": areas.index[:-1]})
        model["neighbours"] = put(options["neighbours"], "pairs.csv")
    layout = "area_estimates" if arguments is TABLE else "area_counts"
    roles = " ".join(["area", *arguments.values()])
    theirs = run(areas, layout, roles, model=model, indicator="gfr").table
    ours = getattr(estimators, function)(areas, **arguments, **options).table
    assert ours[SHARED].to_numpy() == approx(theirs[SHARED].to_numpy(), rel=1e-5)


@pytest.mark.parametrize("errors", ["linearised", "jackknife"])
def test_direct_rates_are_the_applications(run, errors):
    theirs = run(women(), "women", WOMEN, {"shift_ages": False, "variance": errors}).table
    ours = estimators.direct_rates(women(), **SURVEY, errors=errors).table
    assert ours[SHARED].to_numpy() == approx(theirs[SHARED].to_numpy())


def test_counts_by_age_give_the_closed_form():
    counts = pd.DataFrame({"age": range(15, 50, 5), "births": 50, "exposure": 1000})
    table = estimators.direct_rates(counts, age="age", **COUNTS, errors="poisson").table
    assert list(table.loc["all", ["estimate", "se"]]) == approx([1.75, 5 * 350**0.5 / 1000])


def test_own_children_is_the_applications(run):
    random, mothers = np.random.default_rng(1), women().assign(household=range(1500), sex=2, line=1)
    children = mothers[(random.random(1500) < 0.4) & (mothers["age"] > 19)]
    linked = random.random(len(children)) < 0.9
    children = children.assign(
        mother_age=children["age"].where(linked),
        mother_line=linked * 1,
        age=random.integers(0, 5, len(children)),
        sex=random.integers(1, 3, len(children)),
        line=2,
    )
    people = pd.concat([mothers.assign(mother_line=0), children])
    roles = "area age weight cluster stratum"
    model = {"estimator": "own_children", "life_expectancy": 70, "years": [1, 3]}
    theirs = run(people, "household_roster", f"{roles} household sex line mother_line", model=model)
    ours = estimators.own_children(
        people.assign(female=people["sex"] == 2),
        **{role: role for role in f"{roles} female mother_age".split()},
        life_expectancy=70,
    )
    assert ours.table[SHARED].to_numpy() == approx(theirs.table[SHARED].to_numpy())


def test_the_spline_gives_the_rate_that_bps_published():
    schedule = pd.DataFrame({"age": range(15, 50, 5), "rate": [27, 100, 131, 97, 58, 19, 4]})
    published = {"R": 130.56, "alpha": 13.42, "P": 26.45, "H": 36.36}
    result = estimators.quadratic_spline(schedule, age="age", rate="rate", fixed=published)
    assert result.parameters["rate_10_14"] == approx(0.272, abs=5e-4)


def test_coale_trussell_is_a_poisson_regression_in_any_order_of_rows():
    married = pd.DataFrame(
        {
            "age": [45, 20, 30, 25, 40],
            "births": [4, 270, 131, 180, 20],
            "exposure": [900, 1000, 1100, 950, 800],
            "n": [0.024, 0.460, 0.395, 0.431, 0.167],
            "v": [-1.671, 0, -0.667, -0.279, -1.414],
        }
    )
    reference = sm.GLM.from_formula(
        "births ~ v", married, family=sm.families.Poisson(), exposure=married.eval("n * exposure")
    ).fit()
    result = estimators.coale_trussell(married, age="age", **COUNTS)
    assert result.parameters["m"] == approx(reference.params["v"])
    fitted = result.table["estimate"] * married["exposure"] / 1000
    assert fitted.to_numpy() == approx(reference.fittedvalues.to_numpy())


def test_an_area_without_a_variance_is_predicted_with_a_warning_at_the_callers_line(areas):
    areas.loc["a03", "variance"], areas.loc["a05", "estimate"] = 0, np.nan
    with pytest.warns(UserWarning, match="treated as unsampled: a03") as caught:
        table = estimators.fay_herriot(areas, **TABLE, covariates="x").table
    assert caught[0].filename == __file__
    assert (table["estimate"] == table["synthetic"])[["a03", "a05"]].all()


@pytest.mark.parametrize("function", [estimators.fay_herriot, estimators.recommended])
@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (lambda frame: frame.to_numpy(), {}, "must be a pandas DataFrame"),
        (lambda frame: frame[:3], {}, "at least 4 areas"),
        (lambda frame: frame.assign(variance=0), {}, "at least 4 areas"),
        (lambda frame: frame.assign(variance=-frame["x"]), {}, "“variance” has a negative value"),
        (lambda frame: frame.assign(estimate=np.inf), {}, "an infinite value in 40 rows"),
        (lambda frame: frame.assign(x=frame["x"][1:]), {"covariates": "x"}, "1 row: a00"),
        (lambda frame: frame.rename(columns={"x": "variance"}), {}, "exactly one column"),
        (None, {"covariates": ["y"]}, "named “y”. It has: area, x"),
        (None, {"covariates": ["area"]}, "does not hold numbers"),
        (None, {"direct": np.ones(40)}, "name, not its values"),
        (None, {"neighbours": np.eye(40)}, "two columns"),
        (None, {"neighbours": pd.DataFrame([["a01", "b"]])}, "not in the frame's index: b"),
    ],
)
def test_bad_input_to_a_model_is_refused(areas, function, change, arguments, words):
    with pytest.raises(Refusal, match=words):
        function(change(areas) if change else areas, **TABLE | arguments)


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("fay_herriot", TABLE | {"method": "REML"}, "one of: reml, ml, moments"),
        ("poisson_gamma", {"births": "births"}, "either exposure"),
        ("poisson_gamma", COUNTS | {"exposure": "none"}, "no exposure for its births"),
        ("poisson_gamma", COUNTS | {"births": "none"}, "No area has any birth"),
        ("poisson_gamma", COUNTS | {"prior": "moments", "covariates": "x"}, "one of: eb1, eb2"),
        ("recommended", COUNTS | TABLE, "either direct and variance"),
        ("direct_rates", {"age": "none", "births": "births"}, "No woman is of the ages"),
        ("direct_rates", {"age": "exposure", "births": "births"}, "an impossible age"),
        ("quadratic_spline", {"age": "births", "rate": "estimate"}, "no five-year group"),
        ("quadratic_spline", {"age": "age", "rate": "estimate", "fixed": {"P": "x"}}, "impossible"),
        ("coale_trussell", {"age": "age"} | COUNTS, "a repeated age group"),
        (
            "own_children",
            {"age": "age", "female": "births", "mother_age": "age", "life_expectancy": 70},
            "other than true or false",
        ),
    ],
)
def test_bad_arguments_are_refused(areas, function, arguments, words):
    with pytest.raises(Refusal, match=words):
        getattr(estimators, function)(areas.assign(none=0, age=20), **arguments)
