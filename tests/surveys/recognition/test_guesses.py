import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.surveys.recognition import guesses
from tests.helpers import histories, notices_text, women

GROUPS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]


@pytest.fixture
def roles(tmp_path, put):
    def guessed(text, layout):
        found = guesses.guess_roles(
            open_table(tmp_path / put(text), TableFile(file="a.csv")), layout
        )
        return {role: " ".join(columns) for role, columns in found.items()}

    return guessed


@pytest.mark.parametrize(
    ("header", "wanted"),
    [
        ("TFR 2019,RSE 2019,TFR 2020,RSE 2020", {"estimate": "TFR 2020", "rse": "RSE 2020"}),
        ("TFR 2020,TFR 2019,RSE 2019,RSE 2020", {"estimate": "TFR 2020", "rse": "RSE 2020"}),
        ("TFR 2019,RSE 2019,TFR 2020,n", {"estimate": "TFR 2020", "sample_size": "n"}),
        ("TFR 2019,RSE,TFR 2020,RSE", {"estimate": "TFR 2020", "rse": "RSE #2"}),
        ("TFR,AFR,RSE AFR,RSE TFR", {"estimate": "TFR", "rse": "RSE TFR"}),
        ("TFR 2019,SE 2019,TFR 2020,SE 2020", {"estimate": "TFR 2020", "se": "SE 2020"}),
    ],
)
def test_an_estimate_gets_only_its_own_error(roles, header, wanted):
    assert (
        roles(f"area,{header}\na,2.1,9.5,2.2,8.5\nb,2.3,7.5,2.4,6.5\n", "area_estimates") == wanted
    )


def test_no_empty_column_household_number_or_day_is_taken(roles):
    people = "urut,cluster,stratum,tanggal lahir,umur\n1,71,,12,30\n1,71,,3,5\n2,64,,28,41\n"
    assert roles(people, "household_roster") == {"household": "urut", "age": "umur"}
    dated = "tanggal lahir,bulan lahir,tahun lahir\n12,3,1990\n3,11,1985\n"
    assert roles(dated, "household_roster") == {"born": "tahun lahir bulan lahir"}


def test_a_birth_history_under_plain_headings(analyse):
    names = {"v011": "born", "v008": "interview", "v005": "weight", "v021": "cluster"}
    plain = (
        histories().rename(columns=names).rename(columns=lambda name: name.replace("b3", "birth"))
    )
    assert analyse(plain).overall == approx(analyse(histories()).overall)


def test_a_guess_on_the_command_line_is_told_and_keeps_the_roles_that_were_given(analyse):
    result = analyse(women().assign(w2=1), {"columns": {"weight": "w2"}})
    assert result.analysis.survey.columns["weight"] == ["w2"]
    assert result.analysis.survey.columns["cluster"] == ["cluster"]
    assert "were guessed" in str(result.warnings[0])


@pytest.mark.parametrize("heading", ["{}", "ASFR {} (2020)", "asfr_{0:.2}_{1}", "asfr{0:.2}{1}"])
def test_a_column_of_rates_for_each_age_group(analyse, heading):
    names = [heading.format(group, group[3:]) for group in GROUPS]
    if heading.startswith("asfr{"):
        names[1] = "asfr20-24"  # asfr2024 would be a year
    table = pd.DataFrame(
        [[30, 110, 130, 100, 60, 18, 2], [40, 120, 130, 100, 60, 18, 2]], columns=names
    )
    result = analyse(table.iloc[:, ::-1].assign(Kabupaten=["Pandeglang", "Lebak"], TFR=9))
    assert dict(result.table["direct"].dropna()) == approx({"3601": 2.25, "3602": 2.35})


def test_columns_of_counts_for_each_age_group_and_what_is_wrong_with_them(run):
    table = pd.DataFrame(
        {"area": ["a"]} | {f"births {g}": 6 for g in GROUPS} | {f"women {g}": 100 for g in GROUPS}
    )
    columns = {"area": "area", "births": "births*", "exposure": "women*"}
    result = run(table, "age_counts", columns)
    assert result.table["direct"]["a"] == approx(2.1)
    assert notices_text(result) == ""
    with pytest.raises(Refusal, match="one column for each age group"):
        run(table.drop(columns="women 20-24"), "age_counts", columns)


def test_sex_and_households_are_judged_by_all_rows(tmp_path, put):
    """Women come first, and the first 1,500 clusters have one household each."""
    table = pd.DataFrame({"household": range(2000), "sex": [2] * 1500 + [1] * 500})
    table["cluster"] = table["household"].clip(upper=1500)
    opened = open_table(tmp_path / put(table.assign(age=30, births=0)), TableFile(file="a.csv"))
    setup = guesses.guess_setup(opened, "women")[1]
    assert (setup["filter"], setup["columns"]["cluster"]) == ({"sex": ["2"]}, ["cluster"])
