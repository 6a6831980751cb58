import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.covariate_defaults import file_defaults, with_auxiliary_roles
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.saved import atlas_file
from fertility_atlas.settings.analysis import validate_analysis
from tests.people import DISTRICTS, across, child_woman_ratio, grouped, people, women_aged

PEOPLE = people()
INDONESIAN = {"F": "Perempuan", "M": "Laki-laki"}


@pytest.fixture
def prepare(tmp_path, put):
    """A runner, and an analysis of a table of 2020 with auxiliary files that name no columns."""

    def go(files):
        survey = {
            "file": put(pd.DataFrame({"area": list(DISTRICTS), "tfr": 2.2, "se": 0.1})),
            "layout": "area_estimates",
            "columns": {"area": "area", "estimate": "tfr", "se": "se"},
            "year": 2020,
        }
        auxiliary = [{"file": put(content, name)} for name, content in files.items()]
        document = {"survey": survey, "auxiliary": auxiliary, "model": {"estimator": "direct"}}
        runner = Runner(in_folder(tmp_path))
        return runner, with_auxiliary_roles(runner, validate_analysis(document, "analysis.toml"))[0]

    return go


def dotted(number):
    return f"{number:,}".replace(",", ".")


def two_header_rows(table):
    """As Dukcapil has it: L, P and their sum under each age group, with thousands marks."""
    wide = grouped(table).pivot(index="area", columns=["age", "sex"], values="people")
    ages = list(wide.columns.unique("age"))
    lines = ["Wilayah;" + ";".join(f"{age};;" for age in ages), ";L;P;Jumlah" * len(ages)]
    for area, row in wide.iterrows():
        counts = [n for age in ages for n in (row[age, "M"], row[age, "F"], row[age].sum())]
        lines.append(";".join([DISTRICTS[area], *map(dotted, counts)]))
    return "\n".join(lines)


def ages_down(table):
    """As BPS has it, with a row and a column of totals."""
    wide = grouped(table).pivot(index=["area", "age"], columns="sex", values="people").reset_index()
    totals = wide.groupby("area", as_index=False)[["F", "M"]].sum().assign(age="Jumlah")
    wide = pd.concat([wide, totals]).assign(**{"Laki-laki + Perempuan": lambda t: t["F"] + t["M"]})
    wide["area"] = wide["area"].map(DISTRICTS)
    return wide.rename(columns=INDONESIAN | {"area": "Kabupaten/Kota", "age": "Kelompok Umur"})


def all_down(table):
    names = {"area": "kode_kabupaten_kota", "sex": "jenis_kelamin", "age": "kelompok_umur"}
    long = grouped(table).replace({"sex": INDONESIAN}).assign(satuan="JIWA")
    return long.rename(columns=names | {"people": "jumlah_penduduk", "year": "tahun"})


def subdistricts(table):
    wide = across(table).set_index(["year", "area"])
    parts = pd.concat([wide // 4, wide // 4, wide - 2 * (wide // 4)]).reset_index()
    return parts.assign(kecamatan=[f"Kecamatan {k}" for k in range(len(parts))])


def in_thousands(table):
    wide = across(table).set_index(["year", "area"]) / 1000
    return "Penduduk (ribu jiwa)\n" + wide.to_csv(float_format="%.4f")


def census_bureau(table):
    """As HDX has Indonesia: B0004_2020, F2024_2020, FTOTL_2020."""
    wide = across(table).drop(columns="year").set_index("area")
    wide.columns = [name.replace("_", "") + "_2020" for name in wide]
    totals = {f"{sex}TOTL_2020": wide.filter(regex=f"^{sex}").sum(axis=1) for sex in "FM"}
    return wide.assign(**totals, BTOTL_2020=wide.sum(axis=1)).reset_index()


def one_sex(table, sexes, name):
    """As BPS's website exports the table of women, of men, or of both."""
    groups = grouped(table[table["sex"].isin(list(sexes))])
    wide = groups.pivot_table("people", "area", "age", "sum", sort=False).rename(index=DISTRICTS)
    wide["Jumlah"] = wide.sum(axis=1)
    title = f"Jumlah Penduduk {name} menurut Kabupaten/Kota dan Kelompok Umur (Jiwa)"
    width = wide.shape[1]
    head = ["Kabupaten/Kota" + "," * width, f",{title}" + "," * (width - 1)]
    return "\n".join([*head, "," + ",".join(wide), ",2020" * width, wide.to_csv(header=False)])


SHAPES = {
    "census bureau": census_bureau,
    "hdx": across,
    "joined ages": lambda table: across(table).rename(columns=lambda name: name.replace("_", "")),
    "dukcapil": two_header_rows,
    "ages down": ages_down,
    "all down": all_down,
    "single years down": lambda table: table.replace({"sex": {"F": "2", "M": "1"}}),
    "single years across": lambda table: (
        table.pivot(index=["area", "sex"], columns="age", values="people")
        .add_prefix("Umur ")
        .reset_index()
    ),
    "subdistricts": subdistricts,
    "thousands": in_thousands,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_women_and_one_covariate(prepare, shape):
    runner, analysis = prepare({"people.csv": SHAPES[shape](PEOPLE)})
    women = runner.women_by_age(analysis)
    assert list(women) == list(range(10, 50, 5))
    assert dict(women[20]) == approx(dict(women_aged(PEOPLE, 20, 24)))
    ratio = runner.pool(analysis).frame["child_woman_ratio"]
    assert dict(ratio) == approx(dict(child_woman_ratio(PEOPLE)))
    assert file_defaults(runner, analysis, analysis.auxiliary[0])[0] == ["child_woman_ratio"]


@pytest.mark.parametrize("form", ["years down", "years across", "two files"])
def test_the_nearest_year_is_taken(prepare, form):
    table = people(years=(2010, 2022))
    early, late = (table[table["year"] == year] for year in (2010, 2022))
    wide = across(table).pivot(index="area", columns="year")
    files = {
        "years down": {"people.csv": all_down(table)},
        "years across": {
            "people.csv": wide.set_axis([f"{a} {year}" for a, year in wide], axis=1).reset_index()
        },
        "two files": {"people_2010.csv": ages_down(early), "people_2022.csv": ages_down(late)},
    }
    runner, analysis = prepare(files[form])
    assert dict(runner.women_by_age(analysis)[15]) == dict(women_aged(late, 15, 19))
    assert dict(runner.women_by_age(analysis, 2012)[15]) == dict(women_aged(early, 15, 19))
    pool = runner.pool(analysis)
    assert dict(pool.frame["child_woman_ratio"]) == approx(dict(child_woman_ratio(late)))
    assert not pool.problems


@pytest.mark.parametrize("other", [("M", "Laki-laki"), ("FM", "")])
def test_a_table_for_each_sex(prepare, other):
    files = {"a.csv": one_sex(PEOPLE, *other), "b.csv": one_sex(PEOPLE, "F", "Perempuan")}
    runner, analysis = prepare(files)
    assert dict(runner.women_by_age(analysis)[20]) == dict(women_aged(PEOPLE, 20, 24))
    ratio = runner.pool(analysis).frame["child_woman_ratio"]
    assert dict(ratio) == approx(dict(child_woman_ratio(PEOPLE)))
    offered = [file_defaults(runner, analysis, source)[0] for source in analysis.auxiliary]
    assert offered == [[], ["child_woman_ratio"]]


def test_with_women_alone_the_girls_stand_for_the_children(prepare):
    girls = grouped(PEOPLE[PEOPLE["sex"] == "F"]).drop(columns="sex")
    runner, analysis = prepare({"female_population.csv": girls})
    wanted = 2.05 * women_aged(PEOPLE, 0, 4) / women_aged(PEOPLE, 15, 49)
    assert dict(runner.pool(analysis).frame["child_woman_ratio"]) == approx(dict(wanted))


def test_an_area_that_lacks_an_age_gets_no_figure_and_is_named(prepare):
    gappy = PEOPLE[~((PEOPLE["area"] == "3602") & (PEOPLE["age"] == 31))]
    runner, analysis = prepare({"people.csv": gappy})
    assert runner.women_by_age(analysis).loc["3602"].isna().all()
    assert "15 to 49 in Lebak" in " ".join(map(str, runner.run(analysis).warnings))


def test_a_label_that_is_no_age_is_named(prepare):
    table = ages_down(PEOPLE).replace({"Kelompok Umur": {"55-59": "lansia"}})
    runner, analysis = prepare({"people.csv": table})
    told = [str(warning) for warning in runner.run(analysis).warnings if "left out" in str(warning)]
    assert len(told) == 1
    assert "not recognised: “lansia”." in told[0]


def test_a_row_that_is_there_twice_is_not_added_up(prepare):
    runner, analysis = prepare({"people.csv": pd.concat([PEOPLE, PEOPLE[20:21]])})
    with pytest.raises(Refusal, match="Pandeglang appears more than once"):
        runner.women_by_age(analysis)


def test_urban_rural_and_total_rows_are_asked_about(prepare):
    table = pd.concat(across(PEOPLE).assign(daerah=kind) for kind in ("Kota", "Desa", "Total"))
    runner, analysis = prepare({"people.csv": table})
    with pytest.raises(Refusal, match="each value of the column “daerah”"):
        runner.women_by_age(analysis)


@pytest.mark.parametrize(
    "files",
    [
        {"perempuan_kawin.csv": across(PEOPLE)},
        {"a.csv": (across(PEOPLE).set_index(["year", "area"]) / 1234).round(1).reset_index()},
        {"a.csv": across(PEOPLE).drop(columns="F_30_34")},
    ],
)
def test_married_women_percentages_and_some_ages_are_no_table_of_people(prepare, files):
    runner, analysis = prepare(files)
    assert runner.women_by_age(analysis) is None


def test_the_women_survive_a_save(prepare, tmp_path):
    runner, analysis = prepare({"people.csv": all_down(PEOPLE)})
    (tmp_path / "a.atlas").write_bytes(atlas_file.save(analysis, runner))
    (tmp_path / "opened").mkdir()
    opened = atlas_file.load("a.atlas", tmp_path / "a.atlas", tmp_path / "opened")
    women = Runner(opened.files.__getitem__).women_by_age(opened.analysis)
    assert dict(women[45]) == dict(women_aged(PEOPLE, 45, 49))
