import math
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fertility_atlas.files.parsing.ages import parse_age
from fertility_atlas.files.parsing.dates import parse_month
from fertility_atlas.files.parsing.numbers import number_text, parse_number


@given(
    st.integers(-(10**11), 10**11),
    st.integers(0, 5),
    st.sampled_from([",.", ".,", " ,", "\u00a0,", "'.", ("", ","), ("", ".")]),
    st.sampled_from(["{}", " {} ", "{}%", "{} %"]),
)
def test_a_number_reads_back_in_any_convention(digits, decimals, marks, frame):
    value = digits / 10**decimals
    text = f"{value:,.{decimals}f}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert parse_number(frame.format(text)).read_with(marks[1]) == value


@given(
    st.floats(allow_nan=False, allow_infinity=False)
    | st.integers(1000, 999_999).map(lambda n: n / 1000)
)
def test_a_stored_number_is_never_ambiguous(value):
    number = parse_number(number_text(value))
    assert (number.value, number.ambiguous) == (value, False)


@given(st.text() | st.text("0123456789.,-/e% +", max_size=12))
def test_any_text_is_a_finite_value_a_missing_one_or_none(text):
    number, age, month = parse_number(text), parse_age(text), parse_month(text)
    assert number is None or not math.isinf(number.value)
    assert age is None or age[1] is None or age[1] > 0
    assert month is None or (month.day_first, month.month_first) != (None, None)


@pytest.mark.parametrize(
    "text", ["abc", "1.2.3", "1,23,4", "12 5", "inf", "1e999", "<5", "3-4", "1_000"]
)
def test_what_is_no_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize("text", ["", "-", "…", "...", "NA", "n/a", "–"])
def test_signs_of_a_missing_value(text):
    assert math.isnan(parse_number(text).value)


@given(
    st.integers(2, 9),
    st.sampled_from(
        [
            "{}-{}",
            "{} – {}",
            "{} to {}",
            "Umur {}-{} tahun",
            "{} s.d. {}",
            "{}_{}",
            "'{}-{}",
            "{}-{} years",
        ]
    ),
)
def test_age_groups_in_any_spelling(group, spelled):
    assert parse_age(spelled.format(5 * group, 5 * group + 4)) == (5 * group, 5)


@given(
    st.dates(date(1935, 1, 1), date(2030, 1, 1)),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%d.%m.%Y",
            "%d %B %Y",
            "%b %d, %Y",
            "%Y%m",
            "%Y%m%d",
            "%m/%Y",
            "%m.%Y",
            "%Y-%m-%dT08:30:00",
        ]
    ),
)
def test_dates_in_any_spelling(day, spelled):
    assert parse_month(day.strftime(spelled)).day_first == (day.year - 1900) * 12 + day.month


def test_indonesian_months_and_two_digit_years():
    assert parse_month("17 Agustus 1995").day_first == 95 * 12 + 8
    assert parse_month("17/08/95") is None
