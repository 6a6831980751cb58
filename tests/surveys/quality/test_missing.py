"""Each kind of gap in a file is noticed and sized, and its remedy gives the whole file's rate."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import false_alarms
from estimators.notices import Refusal
from fertility_atlas.saved.summaries_json import read_rounds, rounds_json
from fertility_atlas.surveys.rounds.survey_round import PastEvidence, Round
from fertility_atlas.ui.views import check_list
from tests.surveys.quality.populations import HISTORY, RECENT, ROSTER, Population

PEOPLE = Population(11, 6000, 3.0, (0.04, 0.24, 0.29, 0.23, 0.14, 0.05, 0.01))
WOMEN, HISTORIES, HOUSEHOLDS = PEOPLE.recent_births(), PEOPLE.histories(), PEOPLE.roster()
CHILD = HOUSEHOLDS["age"] < 15
EVERY_LAYOUT = pytest.mark.parametrize(
    ("whole", "settings"),
    [(WOMEN, RECENT), (HISTORIES, HISTORY), (HOUSEHOLDS, ROSTER)],
    ids=["women", "histories", "roster"],
)


def warned(evidence):
    return " ".join(str(notice) for notice in evidence.notices if notice.is_warning)


def doubted(evidence):
    assert all(notice in evidence.notices for notice in evidence.level_in_doubt)
    return " ".join(map(str, evidence.level_in_doubt))


def status(evidence, topic):
    return evidence.tables["checks"].set_index("topic")["status"][topic]


def stated_error(evidence):
    size, direction = re.search(r"(\d+)% too (high|low)", doubted(evidence)).groups()
    return int(size) / 100 * (1 if direction == "high" else -1)


def with_roles(settings, **roles):
    return settings | {"columns": settings["columns"] | roles}


@EVERY_LAYOUT
def test_a_whole_file_passes_every_check(read, whole, settings):
    found = read(whole, settings)
    assert warned(found) == doubted(found) == ""
    assert set(found.tables["checks"]["status"]) == {"passed"}
    assert found.tables["women_by_age"]["women"].sum() == found.women == 6000


@EVERY_LAYOUT
@pytest.mark.parametrize("says_who_is_married", [True, False])
@pytest.mark.slow
def test_a_file_without_the_never_married(read, whole, settings, says_who_is_married):
    wives = whole[whole["ever_married"] | (whole["age"] < 15)]
    found = read(wives if says_who_is_married else wives.drop(columns="ever_married"), settings)
    assert "seems to lack never-married" in doubted(found)
    assert "passed" not in set(found.tables["checks"].query("topic == 'rates'")["status"])
    error = found.overall / read(whole, settings).overall - 1
    assert error > 0.2 and stated_error(found) == approx(error, abs=0.15)


def test_wives_are_noticed_by_their_status_where_most_marry_young(read):
    kept = WOMEN[(WOMEN["age"] >= 20) | (WOMEN.index % 2 == 0) | (WOMEN["births"] > 0)]
    assert "never-married" in doubted(read(kept.assign(ever_married=True), RECENT))
    assert doubted(read(kept, RECENT)) == ""  # as in a population with few teenagers


@pytest.mark.slow
def test_an_all_women_factor_mends_a_file_of_wives_whatever_its_first_rows_hold(read):
    share = HISTORIES.groupby("age")["ever_married"].transform("mean")
    wives = HISTORIES.assign(factor=1 / share)[HISTORIES["ever_married"]]
    youngest_first = pd.concat([wives[wives["age"] < 20]] * 12 + [wives]).assign(
        weight=lambda rows: rows["weight"] / np.where(rows["age"] < 20, 13, 1)
    )
    assert youngest_first["factor"].head(1000).median() > 2
    found = read(youngest_first, with_roles(HISTORY, all_women_factor="factor"))
    assert warned(found) == "" and status(found, "single_women") == "allowed_for"
    assert found.overall == approx(read(HISTORIES, HISTORY).overall, rel=0.02)


def test_a_file_of_mothers(read):
    found = read(HISTORIES.dropna(subset="child_01"), HISTORY)
    assert "If childless women were left out" in doubted(found)
    assert len(found.level_in_doubt) == 1


def test_a_single_column_of_dates_is_judged_by_all_its_rows(read):
    last = HISTORIES.sort_values("child_01")  # the childless come last
    settings = with_roles(HISTORY, birth_dates="child_01") | {"reference_months": 12}
    assert warned(read(last, settings)) == ""
    with pytest.raises(Refusal, match="a row for each birth or for each mother"):
        read(last.dropna(subset="child_01"), settings)


@pytest.mark.parametrize("kept", [1, 3])
def test_a_history_of_first_births_only(read, kept):
    dates = np.sort(HISTORIES.filter(like="child_").to_numpy(), axis=1)[:, :kept]
    first = PEOPLE.women.join(pd.DataFrame(dates).add_prefix("child_"))
    assert "lists only each woman's first" in doubted(read(first, HISTORY))


@pytest.mark.parametrize(("sex", "absent"), [(2, "boys"), (1, "girls")])
def test_a_roster_with_children_of_one_sex_is_scaled_up(read, sex, absent):
    found = read(HOUSEHOLDS[~CHILD | (HOUSEHOLDS["sex"] == sex)], ROSTER)
    assert f"has no {absent} among its children" in warned(found) and doubted(found) == ""
    assert found.overall == approx(read(HOUSEHOLDS, ROSTER).overall, rel=0.05)


def test_a_roster_that_the_analyst_has_scaled_up_is_not_scaled_again(read):
    found = read(HOUSEHOLDS[HOUSEHOLDS["sex"] == 2], ROSTER | {"multiplier": 2})
    assert found.overall == approx(read(HOUSEHOLDS, ROSTER).overall, rel=0.07)


@pytest.mark.slow
def test_histories_rebuilt_from_daughters_are_scaled_up(run):
    roles = ROSTER["columns"] | {"born": "born", "interview": "interview"}
    whole, females = (
        run(people, "household_roster", roles, model={"estimator": "lexis"}, indicator="afr_10_14")
        .problem.evidence.tables["ages"]["births"]
        .sum()
        for people in (HOUSEHOLDS, HOUSEHOLDS[HOUSEHOLDS["sex"] == 2])
    )
    assert females == approx(whole, rel=0.05)


def test_a_roster_with_some_sons_missing(read):
    gone = CHILD & (HOUSEHOLDS["sex"] == 1) & (HOUSEHOLDS["household"] % 2 == 0)
    found = read(HOUSEHOLDS[~gone], ROSTER)
    assert "If boys were left out" in doubted(found)
    assert stated_error(found) == approx(-0.256, abs=0.03)


def test_a_roster_with_no_sons_in_one_area(read):
    gone = (HOUSEHOLDS["sex"] == 1) & (HOUSEHOLDS["area"] == "area 2")
    assert re.search("one sex only in 1 area.*: area 2", doubted(read(HOUSEHOLDS[~gone], ROSTER)))


def test_a_file_of_births_of_one_sex(read, put):
    births = HOUSEHOLDS[CHILD].rename(columns={"sex": "BH3"})
    roles = {"woman": "household", "birth_date": "born"}
    women = PEOPLE.women.assign(household=PEOPLE.women.index + 1)

    def with_births(rows):
        source = {"file": put(rows, "births.csv"), "columns": roles}
        settings = with_roles(HISTORY, birth_dates=[], woman="household") | {"births": source}
        return read(women, settings)

    assert "100% of the children are of one sex" in doubted(with_births(births.query("BH3 == 2")))
    assert warned(with_births(births)) == ""


@pytest.mark.parametrize(
    ("gap", "indicator", "words"),
    [((25, 29), "tfr", "25-29"), ((38, 49), "tfr", "38-49"), ((15, 17), "afr", "15-17")],
)
def test_a_gap_in_the_ages(read, gap, indicator, words):
    found = read(WOMEN[~WOMEN["age"].between(*gap)], RECENT, indicator=indicator)
    assert f"no women aged {words}" in doubted(found)
    assert warned(found).count("no women aged") == 1
    if indicator == "afr":
        assert stated_error(found) > 0.3
    else:
        error = found.overall / read(WOMEN, RECENT).overall - 1
        assert stated_error(found) == approx(error, abs=0.06)


def test_ages_in_groups_or_stopping_at_44_leave_the_level_alone(read):
    assert warned(read(WOMEN.assign(age=WOMEN["age"] // 5 * 5), RECENT)) == ""
    found = read(WOMEN[WOMEN["age"] < 45], RECENT)
    assert "no women aged 45-49" in warned(found) and doubted(found) == ""


@pytest.mark.parametrize(("ages", "error"), [((0, 0), -1 / 3), ((0, 4), -1), ((1, 2), -2 / 3)])
def test_a_roster_without_children_of_some_ages(read, ages, error):
    found = read(HOUSEHOLDS[~HOUSEHOLDS["age"].between(*ages)], ROSTER)
    assert f"from {12 * ages[0]} to {12 * ages[1] + 12} months before" in doubted(found)
    assert stated_error(found) == approx(error, abs=0.01)


def test_a_history_without_its_last_year_or_an_early_one(read):
    found = read(PEOPLE.histories(lambda date, interview: interview - date > 12), HISTORY)
    assert stated_error(found) == approx(-1 / 3, abs=0.01)
    found = read(PEOPLE.histories(lambda date, interview: (interview - date) // 12 != 6), HISTORY)
    assert "from 72 to 84 months" in warned(found) and doubted(found) == ""
    assert found.tables["births_by_year"].set_index("year_before")["relative"][7] < 0.2


def test_children_heaped_on_one_age(read):
    found = read(HOUSEHOLDS.replace({"age": {3: 2, 4: 2}}), ROSTER)
    assert "missing or misdated" in warned(found)


def test_a_sample_that_was_not_asked_has_no_rate(read):
    zero = RECENT | {"recode": {"births": {"": 0}}}
    with pytest.raises(Refusal, match="“births” is empty for every woman"):
        read(WOMEN.head(50).assign(births=np.nan), zero)
    with pytest.raises(Refusal, match="shows no birth among"):
        read(WOMEN.assign(births=0), RECENT)


@pytest.mark.parametrize(
    ("whole", "settings", "blank"),
    [
        (WOMEN, RECENT, {"births": 0}),
        (WOMEN.head(200), RECENT | {"recode": {"births": {"": 0}}}, {"births": np.nan}),
        (HISTORIES, HISTORY, dict.fromkeys(HISTORIES.filter(like="child_"), np.nan)),
        (HOUSEHOLDS, ROSTER, {"mother_line": 0}),
    ],
    ids=["zeros", "empty cells", "histories", "roster"],
)
@pytest.mark.slow
def test_an_area_that_was_not_asked_is_left_out(read, whole, settings, blank):
    asked = whole[whole["area"] != "area 1"]
    found = read(pd.concat([asked, whole[whole["area"] == "area 1"].assign(**blank)]), settings)
    assert re.search("1 area: area 1.*was not asked.*left out", warned(found))
    right = read(asked, settings)
    assert found.areas["direct"].to_dict() == approx(right.areas["direct"].to_dict())
    assert (found.overall, found.women) == approx((right.overall, right.women))


def test_an_age_group_that_was_not_asked(read):
    frame = WOMEN.assign(births=WOMEN["births"].where(WOMEN["age"] >= 20))
    found = read(frame, RECENT | {"recode": {"births": {"": 0}}})
    assert "is empty for every woman aged 15-19" in doubted(found)


def test_many_rows_left_out_put_the_level_in_doubt_and_a_few_do_not(read):
    for every, in_doubt in ((5, True), (500, False)):
        dated = HISTORIES["child_01"].mask(HISTORIES.index % every == 0, 1500)
        found = read(HISTORIES.assign(child_01=dated), HISTORY | {"invalid_rows": "leave_out"})
        assert "a birth dated after the interview" in warned(found)
        assert bool(found.level_in_doubt) == in_doubt


def test_interviews_in_the_future(read):
    found = read(HISTORIES.replace({"interview": {1439: 1739}}), HISTORY)
    assert re.search(r"dates 1,200 interviews in the future, up to 2044", doubted(found))


@pytest.mark.parametrize(
    ("births", "words"),
    [
        (lambda rows: rows.index % 12 == 0, "women aged 45-49"),
        (lambda rows: rows["births"] * (rows.index % 9 == 0), "lower than any country's"),
        (lambda rows: rows["births"] * (rows["age"] // 5 != 5), "only 0 births per 1,000"),
    ],
    ids=["the same at every age", "hardly any", "none at 25-29"],
)
def test_rates_that_are_not_humanly_likely(read, births, words):
    frame = WOMEN.assign(births=np.asarray(births(WOMEN), int))
    assert words in doubted(read(frame, RECENT))


@EVERY_LAYOUT
@pytest.mark.slow
def test_area_codes_that_start_again_in_each_province(read, whole, settings):
    number = whole["area"].str[-1].astype(int)
    frame = whole.assign(province=number // 2 + 11, area=number % 2 + 1, urban=number % 2)
    assert "2 values of “area” can be found in more than one" in doubted(read(frame, settings))
    mended = read(frame, with_roles(settings, area=["province", "area"]))
    assert warned(mended) == ""
    assert list(mended.areas["direct"]) == approx(list(read(whole, settings).areas["direct"]))
    assert warned(read(frame, with_roles(settings, area="urban"))) == ""
    assert warned(read(frame.assign(area=number), settings)) == ""


@pytest.mark.parametrize(
    ("whole", "settings", "ignored"),
    [
        (HISTORIES, HISTORY, {"shift_ages": True}),
        (WOMEN, RECENT, {"births_months": 24}),
        (HOUSEHOLDS, ROSTER, {"shift_ages": True}),
    ],
)
@pytest.mark.slow
def test_a_setting_that_changes_nothing_is_named(read, whole, settings, ignored):
    found = read(whole, settings | ignored)
    assert f"1 setting changes nothing: {next(iter(ignored))}" in warned(found)
    assert found.overall == approx(read(whole, settings).overall)


def test_the_short_list_puts_a_doubt_first_and_names_its_round(read):
    files = {2019: WOMEN, 2020: WOMEN[WOMEN["ever_married"]]}
    rounds = [
        Round("file", "", year, read(rows, RECENT), PastEvidence) for year, rows in files.items()
    ]
    first, *others = (str(sentence) for _status, sentence in check_list.lines(rounds))
    assert first == "Never-married women: in doubt (2020)"
    assert "No gap in the women's ages" in others and "single women" not in " ".join(others)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_complete_survey_raises_an_alarm(seed):
    people = false_alarms.any_population(1000 + seed)
    files = (people.recent_births(), people.histories(), people.roster())
    for frame, settings in zip(files, (RECENT, HISTORY, ROSTER), strict=True):
        assert false_alarms.alarms_in(frame, settings) == []


def test_the_checks_outlive_the_microdata_and_name_no_area(read):
    found = read(HISTORIES[HISTORIES["ever_married"]], HISTORY)
    (saved,) = read_rounds(rounds_json([Round("file", "", None, found, PastEvidence)]).encode())
    assert doubted(saved.evidence) == doubted(found) != ""
    for name in ("checks", "women_by_age", "births_by_year"):
        pd.testing.assert_frame_equal(saved.evidence.tables[name], found.tables[name])
        assert "area" not in found.tables[name]


@pytest.mark.parametrize("whole_and_settings", [(HISTORIES, HISTORY), (WOMEN, RECENT)])
def test_an_afr_needs_the_women_who_have_since_turned_twenty(read, whole_and_settings):
    whole, settings = whole_and_settings
    settings = settings | {"reference_months": 36, "shift_ages": whole is WOMEN}
    teenagers = read(whole[whole["age"] < 20], settings, indicator="afr")
    assert "has no women aged 20-49" in doubted(teenagers)
    assert "too low" in doubted(teenagers)
    assert doubted(read(whole[whole["age"] < 25], settings, indicator="afr")) == ""


def test_areas_that_are_groups_of_provinces_are_not_pooled_by_mistake(read):
    women = WOMEN.assign(province=WOMEN["cluster"] % 8)
    assert doubted(read(women, RECENT)) == ""
