"""SQL that the layouts of microdata share: checked ages, and months lived in each age cell."""

from estimators.direct.cells import AGES
from estimators.notices import Refusal, note
from fertility_atlas.surveys.scanning.scan import USED, Scan

_SINGLE_AGES = AGES.index(15)  # the cells that come before the five-year groups


def checked_age(scan: Scan, first: float, stop: float) -> str:
    """SQL for the age. Only rows from age `first` up to, but not at, age `stop` are used."""
    age = scan.role("age", "age")
    scan.check(
        f"{age} IS NULL OR {age} NOT BETWEEN 0 AND 130", note("a missing or impossible age"), "age"
    )
    outside = note("an age outside {first}-{last}", first=first, last=stop - 1)
    scan.check(f"{age} < {first} OR {age} >= {stop}", outside, "age", is_fault=False)
    return age


def whole_months(scan: Scan) -> int:
    """The length of the reference period, which dates of birth can only give in whole months."""
    if scan.months % 1:
        raise Refusal("With dates of birth, reference_months must be a whole number. Round it.")
    return int(scan.months)


def _cell_number(months: str) -> str:
    """SQL for the position in AGES of an age in months. It may lie outside them."""
    age = f"floor(({months}) / 12)::INTEGER"
    return f"least({age} - {AGES[0]}, {_SINGLE_AGES} + greatest({age} - 15, 0) // 5)"


def by_age_cell(rows: str, born: str, first: str, last: str) -> str:
    """SQL for a row for each age cell that a woman was in from month `first` to month `last`.

    `opens` and `closes` are her first and last month in it.
    """
    youngest_cell = f"greatest({_cell_number(f'first_month - {born}')}, 0)"
    oldest_cell = f"least({_cell_number(f'last_month - {born}')}, {len(AGES) - 1})"
    her_cells = f"generate_series({youngest_cell}, {oldest_cell})"
    cell_numbers = f"CASE WHEN verdict = {USED} THEN {her_cells} ELSE [0] END"
    spans = f"(SELECT *, {first} AS first_month, {last} AS last_month FROM {rows})"
    numbered = f"(SELECT *, unnest({cell_numbers}) AS cell FROM {spans})"
    is_single = f"cell < {_SINGLE_AGES}"
    first_age = (
        f"CASE WHEN {is_single} THEN {AGES[0]} + cell ELSE 15 + 5 * (cell - {_SINGLE_AGES}) END"
    )
    cells = (
        f"(SELECT *, {first_age} AS age_cell, "
        f"CASE WHEN {is_single} THEN 1 ELSE 5 END AS cell_years FROM {numbered})"
    )
    opens = f"greatest(first_month, {born} + 12 * age_cell)"
    closes = f"least(last_month, {born} + 12 * (age_cell + cell_years) - 1)"
    return (
        f"(SELECT *, {opens} AS opens, {closes} AS closes FROM {cells} "
        f"WHERE verdict <> {USED} OR closes >= opens)"
    )


def refuse_independent_ages(variance: str) -> None:
    """Refuse that method of variance, for a layout whose rows are not women."""
    if variance == "independent_ages":
        raise Refusal(
            "The variance can take age groups as independent (independent_ages) only in a file "
            "with a row for each woman. Choose Taylor linearisation (linearised) or the jackknife."
        )
