"""SQL that the layouts of microdata share: checked ages, and months lived in each age cell."""

from estimators.direct.cells import AGES
from estimators.notices import Refusal, note
from fertility_atlas.surveys.scan import USED, Scan

_AGE_ENDS_SQL = "(CASE WHEN age_cell < 15 THEN age_cell + 1 ELSE age_cell + 5 END)"


def checked_age(scan: Scan, first: float, stop: float) -> str:
    age = scan.role("age", "age")
    scan.check(
        f"{age} IS NULL OR {age} NOT BETWEEN 0 AND 130", note("a missing or impossible age"), "age"
    )
    outside = note("an age outside {first}-{last}", first=first, last=stop - 1)
    scan.check(f"{age} < {first} OR {age} >= {stop}", outside, "age", fault=False)
    return age


def whole_months(scan: Scan) -> int:
    if scan.months % 1:
        raise Refusal("With dates of birth, reference_months must be a whole number. Round it.")
    return int(scan.months)


def by_age_cell(rows: str, born: str, first: str, last: str) -> str:
    """A row for each age cell that a woman was in from month `first` to month `last`.

    `opens` and `closes` are her first and last month in it.
    """
    opens = f"greatest({first}, {born} + 12 * age_cell)"
    closes = f"least({last}, {born} + 12 * {_AGE_ENDS_SQL} - 1)"
    cells = f"unnest(CASE WHEN verdict = {USED} THEN {list(AGES)} ELSE [0] END) AS age_cell"
    return (
        f"(SELECT *, {opens} AS opens, {closes} AS closes FROM (SELECT *, {cells} FROM {rows}) "
        f"WHERE verdict <> {USED} OR closes >= opens)"
    )


def refuse_independent_ages(variance: str) -> None:
    if variance == "independent_ages":
        raise Refusal(
            "The variance independent_ages needs a row for each woman. Use linearised or jackknife."
        )
