"""Files of SUSENAS, DHS, MICS and IPUMS go in untouched, and come out right."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.examples.catalogue import _susenas
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.automatic_setup import with_files_recognised
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import from_toml, validate_analysis
from fertility_atlas.settings.survey import Survey
from tests.helpers import HISTORY, notices_text
from tests.surveys.simulated import (
    LABELS,
    as_spss,
    bali,
    census,
    dhs,
    mics,
    one_row_a_birth,
    true_rate,
)

OWN_CHILDREN = {"estimator": "own_children"}
IN_2024 = {"R601": "R503", "R1503": "R1403", "RENUM": "URUT", "PSU": "WI1"}


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["own_children", "direct"])
@pytest.mark.parametrize(("indicator", "within"), [("tfr", 0.04), ("afr", 0.12)])
def test_either_route_through_susenas_finds_the_truth(analyse, estimator, indicator, within):
    result = analyse(bali(clusters=300), model={"estimator": estimator}, indicator=indicator)
    assert result.overall == approx(true_rate(f"true_{indicator}"), rel=within)
    assert len(result.table) == 9
    assert result.warnings == []
    assert ("agree within chance" in notices_text(result)) == (estimator == "own_children")


@pytest.mark.slow
def test_the_settings_that_were_found_are_spelled_out_and_repeat_the_run(analyse):
    result = analyse(bali(), model=OWN_CHILDREN)
    assert result.analysis.survey == Survey(**_susenas("survey.csv", 2020))
    assert result.analysis.coverage == "provinces"
    assert from_toml(result.analysis.to_toml().encode(), "") == result.analysis
    women = bali().query("R405 == 2 and 15 <= R407 < 50")
    assert result.problem.evidence.women == analyse(bali()).problem.evidence.women == len(women)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["labelled", "2024 by label", "2024 by name", "shuffled", "words"])
def test_susenas_is_read_alike_however_it_is_numbered_or_saved(analyse, tmp_path, form):
    people = bali()
    # In 2024, the numbers of 2020 belong to questions that are answered 1, 2 or 5.
    later = people.rename(columns=IN_2024).assign(R601=2, R1503=np.where(people["R407"] > 9, 2, 1))
    labels = {IN_2024.get(name, name): label for name, label in LABELS.items()}
    words = {1: "2 tahun yang lalu atau kurang", 2: "Lebih dari 2 tahun yang lalu", 0: ""}
    file = {
        "labelled": lambda: as_spss(people, tmp_path / "a.sav"),
        "2024 by label": lambda: as_spss(later, tmp_path / "a.sav", labels | {"R601": "Membaca"}),
        "2024 by name": lambda: later.rename(columns=str.lower),
        "shuffled": lambda: people.sample(frac=1, random_state=1),
        "words": lambda: people.assign(
            R405=people["R405"].map({1: "Laki-laki", 2: "Perempuan"}),
            R1503=people["R1503"].map(words),
        ),
    }[form]
    for model in (OWN_CHILDREN, None):
        wanted = analyse(people, model=model).table["direct"]
        assert list(analyse(file(), model=model).table["direct"]) == approx(list(wanted))


def test_the_year_of_a_susenas_file_survives_grouped_thousands(analyse):
    people = bali().assign(R406C=bali()["R406C"].map("{:,}".format))
    assert analyse(people).analysis.survey.year == 2020


@pytest.mark.slow
def test_women_who_were_not_asked_had_no_birth(analyse):
    only_women = bali().drop(columns="R601").replace({"R1503": {0: np.nan}})
    result = analyse(only_women)
    assert result.analysis.survey.layout == "women"
    assert result.overall == approx(analyse(bali()).overall)


@pytest.mark.slow
def test_routes_that_disagree_are_warned_of(analyse):
    people = bali(clusters=300)
    no_infants = people[(people["R407"] > 1) | (people.index % 2 == 0)]
    assert "differ by more than chance" in str(analyse(no_infants, model=OWN_CHILDREN).warnings[0])


def test_a_susenas_file_with_no_births_says_which_questions_it_lacks(analyse):
    with pytest.raises(Refusal, match="Nomor urut ibu kandung"):
        analyse(bali().drop(columns=["R601", "R1503"]))
    with pytest.raises(Refusal, match=r"lacks the household's number .* or the person's"):
        analyse(bali().drop(columns=["R401", "R1503"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("area", "factor"), [(None, "awfactr"), ("v025", "awfactu"), ("nowhere", "awfactt")]
)
def test_an_ever_married_dhs_gets_the_factor_that_suits_its_areas(analyse, run, area, factor):
    women = dhs().assign(
        v020=1,
        v022=np.nan,
        v025=lambda rows: rows["v021"] % 3,
        awfactt=110,
        awfactu=120,
        awfactr=130,
    )
    women = women.drop(columns="v024") if area == "nowhere" else women
    columns = {"area": area} if area == "v025" else {}
    result = analyse(women, {"columns": columns})
    plain = run(dhs(), "birth_history", HISTORY | {"area": "v024"})
    assert result.analysis.survey.columns["all_women_factor"] == [factor]
    assert result.overall == approx(plain.overall * 100 / women[factor][0])
    assert result.warnings == []


@pytest.mark.slow
def test_numbered_regions_of_another_country_are_not_indonesias_provinces(analyse):
    women = dhs().assign(v024=lambda rows: 11 + rows["v021"] % 5)
    assert analyse(women.assign(v000="KE7")).geography is None
    assert analyse(women.assign(v000="ID7")).table["name"]["11"] == "Aceh"


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("without", [[], ["bidx"]])
def test_a_file_with_a_row_a_birth_is_no_file_of_women(analyse, by_hand, without):
    births = one_row_a_birth(dhs()).drop(columns=without)
    settings = {
        "layout": "birth_history",
        "columns": HISTORY | {"area": "v024", "birth_dates": "b3"},
    }
    with pytest.raises(Refusal, match=r"row for each birth.*DHS, that is the IR file"):
        analyse(births, settings if by_hand else None, geography="none")


@pytest.mark.slow
def test_births_in_a_second_file_give_what_one_wide_file_gives(analyse, put, tmp_path):
    wide = analyse(dhs()).table[["direct", "direct_se"]]
    women, births = mics(dhs())
    wm, bh = as_spss(women, tmp_path / "wm.sav"), as_spss(births, tmp_path / "bh.sav")
    with pytest.raises(Refusal, match=r"survey\.births"):
        analyse(wm)
    joined = analyse(wm, {"births": {"file": bh}})
    pd.testing.assert_frame_equal(joined.table[["direct", "direct_se"]], wide)
    assert "the filter left out 1 row" in notices_text(joined)
    recode = put(one_row_a_birth(dhs()), "br.csv")
    pd.testing.assert_frame_equal(
        analyse(dhs(), {"births": recode}).table[["direct", "direct_se"]], wide
    )


def test_a_code_that_spss_stores_as_a_fraction_names_the_same_area(analyse, tmp_path):
    women = dhs().assign(v024=lambda rows: rows["v021"] % 2 + 1.0)
    assert list(analyse(as_spss(women, tmp_path / "a.sav")).table.index) == ["1", "2"]


@pytest.mark.slow
def test_a_join_that_loses_births_or_confuses_women_says_so(analyse, put):
    women, births = mics(dhs())
    settings = {"births": put(births, "bh.csv")}
    assert "whose mother is not in" in notices_text(analyse(women.iloc[10:], settings))
    with pytest.raises(Refusal, match="whose mother is not in"):
        analyse(women.iloc[300:], settings)
    with pytest.raises(Refusal, match="several women have the same values"):
        analyse(pd.concat([women, women.head(3)]), settings)


@pytest.mark.slow
@pytest.mark.parametrize(("column", "codes"), [("BIRTHSLYR", (9, 1, 0)), ("FERTYR", (0, 2, 1))])
def test_an_ipums_census_by_either_route(analyse, run, column, codes):
    people = census().drop(columns="BIRTHSLYR").assign(PERWT=bali()["FWT"])
    people[column] = np.array(codes)[bali()["R1503"]]
    linked = analyse(people, model=OWN_CHILDREN | {"life_table_level": 22})
    assert linked.overall == approx(analyse(bali(), model=OWN_CHILDREN).overall)
    assert linked.problem.years == (2008, 2009, 2010)
    women = bali().query("R405 == 2").assign(births=lambda rows: (rows["R1503"] == 1).astype(int))
    by_hand = run(
        women, "women", {"age": "R407", "births": "births", "weight": "FWT"}, {"shift_ages": True}
    )
    assert analyse(people.drop(columns="MOMLOC")).overall == approx(by_hand.overall)


@pytest.mark.slow
def test_women_of_ipums_dhs(analyse):
    names = {"v008": "INTDATECMC", "v011": "DOBCMC", "v005": "PERWEIGHT", "v021": "IDHSPSU"}
    women = dhs().drop(columns="v007").fillna(9999).rename(columns=names).assign(AWFACTT=1.25)
    women.columns = women.columns.str.replace("b3", "KIDDOBCMC")
    assert analyse(women).overall == approx(analyse(dhs()).overall / 1.25)


@pytest.mark.slow
def test_the_map_and_the_year_are_not_judged_by_the_first_rows(put, tmp_path):
    """The file begins with people who have no district, and no known year of birth."""
    people = bali()
    strays = pd.concat([people[people["R405"] == 1].head(500)] * 41, ignore_index=True)
    strays = strays.assign(R101=99, R102=99, R406C=9998, R407=30, R601=0)
    document = {"survey": {"file": put(pd.concat([strays, people]))}, "model": {"covariates": []}}
    found = with_files_recognised(
        Runner(in_folder(tmp_path)), validate_analysis(document, "analysis.toml")
    )[0]
    assert (found.geography, found.survey.year) == ("indonesia", 2020)
    assert found.survey.columns["mother_line"] == ["R601"]
