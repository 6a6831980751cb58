"""Settings written by hand are checked against the file, and each remedy gives the right rate."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from tests.helpers import HISTORY, WOMEN, notices_text, women
from tests.surveys.simulated import as_spss, bali, dhs

ROLES = {
    "area": ["R101", "R102"],
    "age": "R407",
    "births": "R1503",
    "weight": "FWT",
    "cluster": "PSU",
}
BY_HAND = {"layout": "women", "codes": "bps", "columns": ROLES, "filter": {"R405": 2}}
RECODED = BY_HAND | {"recode": {"R1503": {"1": 1, "2": 0}}}
RIGHT = RECODED | {"reference_months": 24, "shift_ages": True}
DHS = {"layout": "birth_history", "columns": HISTORY | {"area": "v024"}}


def warned(result):
    return " ".join(map(str, result.warnings))


@pytest.mark.slow
def test_from_a_bare_susenas_setting_each_remedy_leads_to_the_right_rate(analyse):
    with pytest.raises(Refusal, match=r"from SUSENAS.*leave out layout"):
        analyse(bali(), BY_HAND)
    with pytest.raises(Refusal, match=r"from SUSENAS.*leave out layout"):
        analyse(bali(), {"layout": "women"})
    doubled = warned(analyse(bali(), RECODED, indicator="afr"))
    assert "“R1503” covers 24 months" in doubled and "(reference_months = 24)" in doubled
    assert "Shift the ages back (shift_ages = true)" in doubled
    mended = analyse(bali(), RIGHT, indicator="afr")
    assert mended.warnings == []
    assert mended.overall == approx(analyse(bali(), indicator="afr").overall)


@pytest.mark.parametrize(
    ("label", "months"),
    [
        ("Births in the last five years", 60),
        ("Kelahiran 24 bulan terakhir", 24),
        ("Births last year", None),
    ],
)
def test_a_period_is_checked_against_any_label(run, tmp_path, label, months):
    result = run(as_spss(women(), tmp_path / "w.sav", {"births": label}), "women", WOMEN)
    assert (f"covers {months} months" in notices_text(result)) == bool(months)
    assert ("covers" in notices_text(result)) == bool(months)


@pytest.mark.slow
def test_to_leave_out_women_who_were_not_asked_is_warned_of(analyse):
    blank = bali().replace({"R1503": {0: np.nan}})
    with pytest.raises(Refusal, match=r"“not asked”.*recode it to 0"):
        analyse(blank, RIGHT)
    assert "too high" in warned(analyse(blank, RIGHT | {"invalid_rows": "leave_out"}))
    assert "too high" in warned(analyse(bali(), RIGHT | {"filter": {"R405": 2, "R1503": [1, 2]}}))
    recoded = RIGHT | {"recode": {"R1503": {"1": 1, "2": 0, "": 0}}}
    assert analyse(blank, recoded).overall == approx(analyse(bali()).overall)


def test_a_household_number_is_no_cluster(analyse):
    people = bali().rename(columns={"RENUM": "WI2"})
    result = analyse(people, RIGHT | {"columns": ROLES | {"cluster": "WI2"}})
    assert "numbers households" in warned(result)


@pytest.mark.slow
def test_an_all_women_factor_that_is_unused_wrong_or_missing(analyse):
    married = dhs().assign(v020=1, awfactt=110, awfactr=130)

    def with_factor(frame, *factor):
        columns = DHS["columns"] | {"all_women_factor": list(factor)}
        return warned(analyse(frame, DHS | {"columns": columns}, geography="none"))

    assert "not used" in with_factor(married) and "awfactr" in with_factor(married)
    assert "does not suit these areas" in with_factor(married, "awfactt")
    assert with_factor(married, "awfactr") == ""
    assert "no all-women factor" in with_factor(dhs().assign(v020=1))
    assert with_factor(dhs().assign(v020=0, awfactt=100)) == ""


@pytest.mark.slow
def test_stacked_rounds_are_warned_of_and_the_remedy_gives_the_last_alone(analyse, run):
    last = dhs(2, months_later=60)
    both = pd.concat([dhs(1), last])
    assert "share cluster numbers" in warned(analyse(both, DHS, geography="none"))
    named = DHS | {"columns": DHS["columns"] | {"year": "v007"}}
    alone = analyse(last).table["direct_se"]
    for result in (analyse(both, named, geography="none"), analyse(both)):
        assert list(result.table["direct_se"]) == approx(list(alone))
        assert result.warnings == []
    years = pd.concat([women(1).assign(tahun=2019), women(2).assign(tahun=2020)])
    assert "share cluster numbers" in warned(run(years, "women", WOMEN))


def test_a_file_of_mothers_alone_is_warned_of(analyse):
    assert "childless" in warned(analyse(dhs().dropna(subset="b3_01")))


@pytest.mark.parametrize("estimator", ["auto", "direct"])
def test_a_file_that_stops_at_34_says_so(run, estimator):
    young = women(areas="abcdef").query("age < 35")
    assert "no women aged 35-49" in warned(
        run(young, "women", WOMEN, model={"estimator": estimator})
    )
    assert "no women aged" not in warned(run(young, "women", WOMEN, indicator="afr"))


def test_shifted_ages_of_women_from_15_give_no_rate_at_10_14(run):
    shifted = {"shift_ages": True}
    with pytest.raises(Refusal, match="no data at the ages"):
        run(women(), "women", WOMEN, shifted, indicator="afr_10_14")
    assert run(women(), "women", WOMEN, shifted).tables["ages"]["age"].min() == 15
    spline = run(
        women(),
        "women",
        "age births",
        shifted,
        {"estimator": "quadratic_spline", "fixed": {"alpha": 13}},
        indicator="afr_10_14",
    )
    assert spline.table["estimate"].notna().all()


def test_girls_from_13_do_not_stand_for_ages_10_14(run):
    girls = pd.DataFrame({"age": np.repeat([13, 14], 1000), "births": np.arange(2000) >= 1995})
    result = run(girls.astype(int), "women", "age births", indicator="afr_10_14")
    assert result.table["direct"]["all"] == approx(5 / 5)  # 5 per 1,000 at one age out of five
