import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geodata import indonesia
from geodata.names import spelling
from geodata.names.matching import match_areas

DISTRICTS = st.sampled_from(list(indonesia.districts().areas.index))


def areas_of(*labels, **options):
    matching = match_areas(
        [(label,) if isinstance(label, str) else label for label in labels],
        indonesia.districts(),
        **options,
    )
    return [match.area or match.how for match in matching.matches]


@given(DISTRICTS, st.sampled_from([str.upper, str.lower, str]), st.integers(0, 3))
def test_a_district_is_found_under_any_usual_name(area, case, form):
    name = indonesia.districts().areas["name"][area]
    forms = (
        ["Kota {}", "Kota Adm. {}", "{} City", " KOTAMADYA  {} "]
        if area[2] == "7"
        else ["Kab. {}", "Kabupaten {}", "{} Regency", "07. Kab {} *)"]
    )
    stem = name.removeprefix("Kota ").replace("Kepulauan ", "Kep. ")
    assert areas_of(case(forms[form].format(stem))) == [area]


@given(
    DISTRICTS,
    st.sampled_from(["{}{}", "{}.{}", "ID{}{}", "{}{}.0", " {}{} ", "{}{}010001", "{}{},0"]),
)
def test_a_code_is_read_in_any_usual_form(area, form):
    assert spelling.parse_code((form.format(area[:2], area[2:]),)).digits == area
    assert spelling.parse_code((area[:2], str(float(area[2:])))).digits == area


def test_the_bundled_map():
    areas, register = indonesia.districts().areas, indonesia.register()
    assert (len(areas), areas["province"].nunique(), len(indonesia.provinces(True).areas)) == (
        514,
        34,
        38,
    )
    assert indonesia.districts().covariates["city"].sum() == 98
    assert (register["kemendagri"] != register["area"]).sum() == 199
    assert 1.85e6 < math.fsum(map(math.exp, indonesia.districts().covariates["log_area"])) < 1.95e6
    assert areas_of(*areas["name"]) == list(areas.index)


def test_names_that_are_easily_confused():
    names = [
        "Kupang",
        "Kota Kupang",
        "Kota Baru",
        "Kotamobagu",
        "Lima Puluh Kota",
        "Banjar",
        "Kota Banjar",
        "Toba Samosir",
        "Samosir",
        "Pontianak",
        "Kab. Pontianak",
    ]
    assert areas_of(*names) == [
        "5303",
        "5371",
        "6302",
        "7174",
        "1308",
        "6303",
        "3279",
        "1206",
        "1217",
        "6171",
        "6104",
    ]
    assert areas_of("Kota Sikka", "Kab. Ambon", "Sumba Tenga") == ["unknown"] * 3


def test_a_province_that_shares_a_districts_name():
    assert areas_of("Kota Jambi", "Jambi", "Indonesia", "1500") == [
        "1571",
        "total",
        "total",
        "total",
    ]
    assert areas_of("Kerinci", "Jambi") == ["1501", "unknown"]
    assert areas_of("Kab. Gorontalo", "Gorontalo") == ["7502", "total"]


@pytest.mark.parametrize(
    ("scheme", "column"),
    [
        ("bps", "area"),
        ("bps", "bps_2022"),
        ("kemendagri", "kemendagri"),
        ("kemendagri", "kemendagri_2022"),
        ("kemendagri", "kemendagri_2025"),
    ],
)
def test_a_national_file_shows_its_scheme_before_and_after_papuas_split(scheme, column):
    matching = match_areas(
        [(code,) for code in indonesia.register()[column]], indonesia.districts()
    )
    assert (matching.scheme, matching.basis) == (scheme, "unique_codes")
    assert [match.area for match in matching.matches] == list(indonesia.register().index)
