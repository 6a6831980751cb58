"""SQL for the dates of a woman's births: from her own row, or from a file with a row a birth."""

from dataclasses import dataclass

import pandas as pd

from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import joined_key

BIRTH_ROLES = ("woman", "birth_date")
_MOST_ORPHANS = 0.05  # the share of births that may lack their mother before it is a wrong join


class NeedsBirths(Refusal):
    """The women's births are in a second file, which is not there yet."""


@dataclass(frozen=True, eq=False)
class BirthsBySex:
    """How many births have each code of the child's sex, in a file with a row a birth."""

    file: str
    column: str
    counts: pd.Series


@dataclass(frozen=True)
class BirthDates:
    """SQL for the century month codes of a woman's births.

    `values` are a column for each birth, or with `is_list` one that is a list of them all.
    """

    values: tuple[str, ...]
    role: str
    is_list: bool = False
    notices: tuple[Notice, ...] = ()
    sexes: BirthsBySex | None = None

    @property
    def latest(self) -> str:
        return f"{'list_max' if self.is_list else 'greatest'}({', '.join(self.values)})"

    @property
    def earliest(self) -> str:
        return f"{'list_min' if self.is_list else 'least'}({', '.join(self.values)})"

    @property
    def as_list(self) -> str:
        if self.is_list:
            return f"coalesce({self.values[0]}, [])"
        return f"list_filter([{', '.join(self.values)}], lambda month: month IS NOT NULL)"

    def count_between(self, first: str, last: str) -> str:
        """SQL for the number of her births from month `first` to month `last`."""
        if self.is_list:
            within = f"lambda month: month BETWEEN {first} AND {last}"
            return f"coalesce(len(list_filter({self.values[0]}, {within})), 0)"
        return " + ".join(
            f"coalesce({date} BETWEEN {first} AND {last}, false)::INTEGER" for date in self.values
        )


def birth_dates(scan: Scan, births: Table | None) -> BirthDates:
    """The dates of each woman's births, from the file of `births` if there is one."""
    if births is not None:
        return _dates_from_births_file(scan, births)
    if "birth_dates" not in scan.roles:
        raise NeedsBirths(
            "{file} has no column of children's dates of birth. Give the role “birth_dates” its "
            "columns, or add the file that has a row for each birth (survey.births), such as "
            "bh.sav of MICS.",
            file=scan.table.name,
        )
    dates = (scan.column(column, "month") for column in scan.roles["birth_dates"])
    return BirthDates(tuple(dates), "birth_dates")


def _dates_from_births_file(scan: Scan, table: Table) -> BirthDates:
    assert scan.survey.births is not None
    settings = Survey(**dict(scan.survey.births), invalid_rows=scan.survey.invalid_rows)
    births = scan.beside(table, settings, BIRTH_ROLES)
    scan.values.require("woman")
    if len(births.roles["woman"]) != len(scan.roles["woman"]):
        raise Refusal(
            "The role “woman” has a different number of columns in {file} and in {births}. Give "
            "it the same columns in both, in the same order.",
            file=scan.table.name,
            births=table.name,
        )
    month = births.month("birth_date")
    births.check(f"{month} IS NULL", note("no date"), "birth_date")
    query = scan.connection.sql
    sex_column = births.watched.get("childs_sex")
    with births.connection:
        birth_rows = births.connection.sql(
            f"SELECT verdict, {joined_key(births.keys('woman'))} AS mother, {month} AS month, "
            f"{births.code(sex_column) if sex_column else 0} AS sex FROM {births.rows()}"
        )
        scan.connection.register("births", birth_rows.to_arrow_table())
        verdicts = query("SELECT verdict, count(*) FROM births GROUP BY 1").fetchall()
        notices = births.report(dict(verdicts))
    woman = joined_key(scan.keys("woman"))
    notices += _check_join(scan, table, woman)
    months_by_mother = (
        f"(SELECT mother, list_sort(list(month)) AS months FROM births "
        f"WHERE verdict = {USED} GROUP BY 1)"
    )
    scan.join("months", f"LEFT JOIN {months_by_mother} ON mother = {woman}")
    sexes = query(
        f"SELECT count(*) AS n FROM births WHERE verdict = {USED} AND sex > 0 GROUP BY sex"
    )
    by_sex = BirthsBySex(table.name, sex_column, sexes.df()["n"]) if sex_column else None
    return BirthDates(("months",), "woman", is_list=True, notices=tuple(notices), sexes=by_sex)


def _check_join(scan: Scan, table: Table, woman: str) -> list[Notice]:
    """Refuse a join by the key `woman` that is ambiguous or loses many births; warn of a few."""
    women = f"(SELECT {woman} AS mother, verdict FROM {scan.rows(all_filtered=True)})"
    ((repeated_women, orphans, all_births),) = scan.connection.sql(
        f"SELECT (SELECT count(*) - count(DISTINCT mother) FROM {women} WHERE verdict = {USED}), "
        f"(SELECT count(*) FROM births ANTI JOIN {women} USING (mother) WHERE verdict = {USED}), "
        f"(SELECT count(*) FROM births WHERE verdict = {USED})"
    ).fetchall()
    fields = {"file": scan.table.name, "births": table.name}
    if repeated_women:
        raise Refusal(
            "In {file}, several women have the same values in {columns}, so births cannot be "
            "joined to them. Give the role “woman” every column that identifies a woman, in both "
            "files.",
            columns=scan.roles["woman"],
            **fields,
        )
    if orphans > _MOST_ORPHANS * all_births:
        raise Refusal(
            "{births} has {count:birth|births} whose mother is not in {file}. Use both files of "
            "the same survey, whole, and check the role “woman” in each.",
            count=orphans,
            **fields,
        )
    if not orphans:
        return []
    return [
        warning(
            "{births}: left out {count:birth|births} whose mother is not in {file}.",
            count=orphans,
            **fields,
        )
    ]
