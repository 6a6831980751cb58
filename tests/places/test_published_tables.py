"""Districts as BPS's yearbooks, its website and the data portals list them."""

import pandas as pd
import pytest

from estimators.notices import Refusal
from fertility_atlas.covariates.auxiliary import read_auxiliary
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.places.repeated_areas import SeveralRows
from fertility_atlas.settings.sources import Auxiliary
from geodata import indonesia
from tests.helpers import WOMEN, notices_text, women


@pytest.fixture
def read(put, tmp_path):
    """A table from lines between bars, whose first column is the area unless `columns` says."""

    def go(lines, geography=indonesia.districts(), **options):  # noqa: B008
        options.setdefault("columns", {"area": lines.split(",")[0]})
        source = Auxiliary(file=put(lines.replace("|", "\n"), "t.csv"), **options)
        return read_auxiliary(open_table(tmp_path / "t.csv", source), source, geography)

    return go


def listed(names):
    return "w,x|" + "|".join(
        f"{name[:-1]}," if name.endswith(":") else f"{name},{k}"
        for k, name in enumerate(names.split("|"))
    )


LISTS = {
    "GORONTALO|Boalemo|Gorontalo|Pohuwato|Kota Gorontalo": "- 7501 7502 7503 7571",
    "Boalemo|Gorontalo|Pohuwato|Kota Gorontalo|Gorontalo": "7501 7502 7503 7571 -",
    "GORONTALO|BOALEMO|GORONTALO|POHUWATO|KOTA GORONTALO": "- 7501 7502 7503 7571",
    "Kabupaten:|Boalemo|Gorontalo|Pohuwato|Kota:|Gorontalo|Gorontalo": "- 7501 7502 7503 - 7571 -",
    "Kabupaten:|Boalemo|Gorontalo|Pohuwato|Kota:|Gorontalo": "- 7501 7502 7503 - 7571",
    "Kerinci|Bungo|Jambi|Sungai Penuh|Jambi": "1501 1509 1571 1572 -",
    "Kaur|Lebong|Bengkulu|Provinsi Bengkulu": "1704 1707 1771 -",
    "Bantul|Sleman|Yogyakarta|D.I. Yogyakarta": "3402 3404 3471 -",
    "A. Kabupaten/Regency:|1. Bogor|2. Garut|K o t a:|1. Bogor|2. Depok": "- 3201 3205 - 3271 3276",
    "01. Cilacap|08.Magelang|09Boyolali|71. Magelang|Jawa Tengah": "3301 3308 3309 3371 -",
    "3300 JAWA TENGAH|3308 Magelang|[3371] Magelang|Tegal (3376)": "- 3308 3371 3376",
    "53.01 - Kupang|53.71 - Kupang": "5303 5371",
    "Toba Samosir / Toba|Pasangkayu (Mamuju Utara)|Sumba Barat/West Sumba": "1206 7605 5301",
    "Sambas|Pontianak|Kota Pontianak": "6101 6104 6171",
    "Sambas|Mempawah|Pontianak": "6101 6104 6171",
    "Garut|Ciamis|Banjar": "3205 3207 3279",
    "Kab. Bogor|Kab. Garut|Bogor|Depok": "3201 3205 3271 3276",
    "KotaBogor|BandungBarat": "3271 3217",
    "Alor|Ende|Jumlah/Total|Total NTT|Rata-rata|2019|Bali dan Nusa Tenggara": "5307 5311 - - - - -",
    "96.02|96.04|96.05": "9106 9109 9110",
    "96.04|96.05|96.09|96.10": "9106 9108 9109 9110",
}


@pytest.mark.parametrize("names", LISTS)
def test_each_row_lands_on_its_district(read, names):
    found = read(listed(names))
    expected = {area: k for k, area in enumerate(LISTS[names].split()) if area != "-"}
    assert found.frame["x"].to_dict() == expected
    assert not [str(notice) for notice in found.notices if notice.is_warning]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("Sumba Barat / Sumba Tengah|Alor", "not on the map"),
        ("Garut|Bogor|Bogor|Depok", "write Kabupaten, Kota or Provinsi"),
        ("Tebo|Kerinci|Bungo|Jambi|Jambi", "Jambi"),  # ranked by value: either may be the city
        ("Aceh|Riau|Jambi|Bengkulu|Gorontalo", "choose the map of provinces"),
        ("3301 Banyumas|3302 Cilacap|3303 Purbalingga", "its name says 3302 Banyumas"),
    ],
)
def test_what_only_the_analyst_can_say(read, names, words):
    with pytest.raises(Refusal, match=words) as refusal:
        read(listed(names))
    assert "aggregate" not in str(refusal.value)


def test_reused_codes_are_settled_by_names_or_pointed_out(read):
    assert "renumbered" in notices_text(read("k,x|96.01,1|96.04,2"))
    assert list(read("k,n,x|96.01,Sorong,1|96.04,Sorong Selatan,2").frame.index) == ["9107", "9106"]


def test_a_column_of_kinds_and_sections_in_the_column_of_numbers(read):
    assert list(read("w,t,x|Bogor,Kota,1|Bogor,Kab.,2").frame.index) == ["3271", "3201"]
    lines = "no,w,x|Kabupaten,,|1,Bogor,1|Kota,,|1,Bogor,2|Jumlah,,3"
    assert read(lines, columns={"area": "w"}).frame["x"].to_dict() == {"3201": 1, "3271": 2}


def test_a_district_under_its_old_and_new_province(read):
    lines = (
        "w,no,2022,2023|PAPUA,1,5,6|Merauke,2,7,-|Sarmi,3,8,9|PAPUA SELATAN,4,-,3|Merauke,5,{},4"
    )
    assert list(read(lines.format("-")).frame.loc["9401", ["2022", "2023"]]) == [7, 4]
    with pytest.raises(Refusal, match="Merauke appears more than once"):
        read(lines.format(0))
    assert read(lines.format(0), missing={"2022": 0}).frame["2022"]["9401"] == 7
    with pytest.raises(Refusal, match="more than once"):  # the second may be the city
        read("w,x|Garut,1|Bogor,-|Bogor,2")


@pytest.mark.parametrize("row", [",Jumlah,9", ",JAWA BARAT,9", "9999,INDONESIA,9", "32,Jabar,9"])
def test_a_total_named_in_another_column(read, row):
    assert list(read(f"k,n,x|3201,Bogor,1|3205,Garut,2|{row}").frame["x"]) == [1, 2]


def test_provinces_with_a_blank_district_and_a_row_of_hdx_tags(read):
    lines = "w,p,x|#adm2+name,#adm1,#value|,Bali,9|Badung,Bali,1|,Banten,8|Lebak,Banten,2"
    assert read(lines).frame["x"].to_dict() == {"5103": 1, "3602": 2}
    with pytest.raises(Refusal, match="values but no area"):
        read("w,p,x|,Bali,9|Badung,Bali,1")


def test_a_district_that_lacks_its_code_is_no_total(read):
    with pytest.raises(Refusal, match="values but no area"):
        read("k,p,n,x|3201,Jawa Barat,Bogor,1|,Banten,Lebak,2")
    with pytest.raises(Refusal, match="not on the map: “3299”"):
        read("k,negara,x|3201,Indonesia,1|3299,Indonesia,2")


@pytest.mark.parametrize("word", ["All", "Overall", "Semua wilayah", "National average", "TOTAL"])
def test_a_total_with_no_map(read, word):
    assert list(read(listed(f"{word}|All Saints|Kota"), None).frame.index) == ["All Saints", "Kota"]


def test_subtotals_are_not_summed_with_their_villages(read):
    rules = {"aggregate": {"x": {"sum": "x"}}}
    worded = (
        "k,desa,x|Alor,Kenarilang,1|Alor,Motongbang,2|Alor,Jumlah,3|Ende,Onekore,4|Ende,Ndona,1"
    )
    coded = "k,x|53.05,3|53.05.01,3|53.05.01.1001,1|53.05.01.2002,2|53.08.01.1001,5"
    for lines in (worded, coded):
        assert read(lines, **rules).frame["x"].to_dict() == {"5307": 3, "5311": 5}


BY_YEAR = "k,x,tahun|Alor,1,2019|Ende,2,2019|Alor,3,2022|Ende,4,2022|Alor,5,2023|Ende,-,2023"


def test_a_row_for_each_year_is_asked_about(read):
    with pytest.raises(SeveralRows, match=r'latest: filter = \{ "tahun" = "2023" \}'):
        read(BY_YEAR)
    assert list(read(BY_YEAR, filter={"tahun": "2022"}).frame["x"]) == [3, 4]
    assert "aggregated together" in notices_text(read(BY_YEAR, aggregate={"x": {"mean": "x"}}))


@pytest.mark.parametrize("rules", [{}, {"x": {"mean": "x"}}])
def test_covariates_come_from_the_nearest_year(read, rules):
    found = read(BY_YEAR, columns={"area": "k", "year": "tahun"}, aggregate=rules)
    assert found.frame["x"].to_dict() == {"5307": 5, "5311": 4}
    assert [list(found.at(year).frame["x"]) for year in (2010, 2021)] == [[1, 2], [3, 4]]


def test_a_row_for_each_sex_is_asked_about(read):
    lines = "k,sex,x|Alor,L,1|Alor,P,2|Alor,Total,3|Ende,L,4|Ende,P,5|Ende,Total,9"
    with pytest.raises(SeveralRows, match=r'filter = \{ "sex" = "Total" \}'):
        read(lines)
    assert list(read(lines, filter={"sex": "Total"}).frame["x"]) == [3, 9]


def test_names_that_contradict_their_codes_are_never_ignored(read):
    lines = "k,{},x|5301,Kota Medan,1|5302,Bantul,2|5303,Garut,3"
    with pytest.raises(Refusal, match="3 codes that contradict their names"):
        read(lines.format("nama_kabupaten"))
    assert list(read(lines.format("n"), columns={"area": "n"}).frame.index)[1] == "3402"
    assert "“5302, Bantul” = 5302 Sumba Timur" in notices_text(read(lines.format("twinned_with")))
    assert "not those of the map" in notices_text(
        read("k,nama,x|5301,Sumba Barat,1|5302,Atlantis,2")
    )
    with pytest.raises(Refusal, match="its name says 5311 Ende"):
        read("k,nama,x|5307,Ende,1|5307,Alor,1|5301,Sumba Barat,2", aggregate={"n": {"count": 1}})


def test_provinces_and_capitals_beside_codes_contradict_nothing(read):
    found = read("k,wilayah,ibukota,nama|1501,Jambi,Sungai Penuh,Kerinci|1509,Jambi,Bungo,Bungo")
    assert not [notice for notice in found.notices if notice.is_warning]


def test_names_far_down_a_survey_are_checked(run):
    sample = women(count=2400, areas=(5301, 5307)).sort_values("area")
    sample["nama"] = sample["area"].map({5301: "Sumba Barat", 5307: "Ende"})
    with pytest.raises(Refusal, match="its name says 5311 Ende"):
        run(sample, "women", WOMEN, geography="indonesia")


def test_an_answer_for_a_province_does_not_leave_out_its_regency(read):
    found = read(listed("GORONTALO|Gorontalo|Boalemo"), matches={"GORONTALO": ""})
    assert found.frame["x"].to_dict() == {"7502": 1, "7501": 2}


def test_the_whole_nation_with_bare_names_in_sections(read):
    lines, register = ["w,x"], indonesia.register()
    for province, districts in register.groupby("province", sort=False):
        for is_city, rows in districts.groupby(districts["area"].str[2] == "7"):
            lines.append("Kota," if is_city else "Kabupaten,")
            lines += [f"{name.removeprefix('Kota ')},{area}" for area, name in rows["name"].items()]
        lines.append(f"{province},0")
    found = read("|".join(lines)).frame["x"]
    pd.testing.assert_series_equal(found, register["area"].astype(float), check_names=False)
