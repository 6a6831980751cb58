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
    """`values` are a column for each birth, or one that is a list of them all."""

    values: tuple[str, ...]
    role: str
    listed: bool = False
    notices: tuple[Notice, ...] = ()
    sexes: BirthsBySex | None = None

    @property
    def latest(self) -> str:
        return f"{'list_max' if self.listed else 'greatest'}({', '.join(self.values)})"

    @property
    def earliest(self) -> str:
        return f"{'list_min' if self.listed else 'least'}({', '.join(self.values)})"

    @property
    def as_list(self) -> str:
        if self.listed:
            return f"coalesce({self.values[0]}, [])"
        return f"list_filter([{', '.join(self.values)}], lambda month: month IS NOT NULL)"

    def count_between(self, first: str, last: str) -> str:
        if self.listed:
            within = f"lambda month: month BETWEEN {first} AND {last}"
            return f"coalesce(len(list_filter({self.values[0]}, {within})), 0)"
        return " + ".join(
            f"coalesce({date} BETWEEN {first} AND {last}, false)::INTEGER" for date in self.values
        )


def birth_dates(scan: Scan, births: Table | None) -> BirthDates:
    if births is not None:
        return _joined(scan, births)
    if "birth_dates" not in scan.roles:
        raise NeedsBirths(
            "{file} has no column of children's dates of birth. Give the role “birth_dates” its "
            "columns, or add the file that has a row for each birth (survey.births), such as "
            "bh.sav of MICS.",
            file=scan.table.name,
        )
    dates = (scan.column(column, "month") for column in scan.roles["birth_dates"])
    return BirthDates(tuple(dates), "birth_dates")


def _joined(scan: Scan, table: Table) -> BirthDates:
    assert scan.survey.births is not None
    settings = Survey(**dict(scan.survey.births), invalid_rows=scan.survey.invalid_rows)
    births = scan.beside(table, settings, BIRTH_ROLES)
    scan.values.require("woman")
    if len(births.roles["woman"]) != len(scan.roles["woman"]):
        raise Refusal(
            "Give the role “woman” the same columns, in the same order, in {file} and in {births}.",
            file=scan.table.name,
            births=table.name,
        )
    month = births.month("birth_date")
    births.check(f"{month} IS NULL", note("no date"), "birth_date")
    query = scan.connection.sql
    sex = births.watched.get("childs_sex")
    with births.connection:
        found = births.connection.sql(
            f"SELECT verdict, {joined_key(births.keys('woman'))} AS mother, {month} AS month, "
            f"{births.code(sex) if sex else 0} AS sex FROM {births.rows()}"
        )
        scan.connection.register("births", found.to_arrow_table())
        verdicts = query("SELECT verdict, count(*) FROM births GROUP BY 1").fetchall()
        notices = births.report(dict(verdicts))
    woman = joined_key(scan.keys("woman"))
    women = f"(SELECT {woman} AS mother, verdict FROM {scan.rows(all_filtered=True)})"
    ((repeated, orphans, everyone),) = query(
        f"SELECT (SELECT count(*) - count(DISTINCT mother) FROM {women} WHERE verdict = {USED}), "
        f"(SELECT count(*) FROM births ANTI JOIN {women} USING (mother) WHERE verdict = {USED}), "
        f"(SELECT count(*) FROM births WHERE verdict = {USED})"
    ).fetchall()
    values = {"file": scan.table.name, "births": table.name}
    if repeated:
        raise Refusal(
            "In {file}, the columns {columns} are the same for several women, so births cannot be "
            "joined to them. Give the role “woman” every column that identifies a woman, in both "
            "files.",
            columns=scan.roles["woman"],
            **values,
        )
    if orphans > _MOST_ORPHANS * everyone:
        raise Refusal(
            "{births} has {count:birth|births} whose mother is not in {file}. Use both files of "
            "the same survey, whole, and check the role “woman” in each.",
            count=orphans,
            **values,
        )
    if orphans:
        notices.append(
            warning(
                "{births}: left out {count:birth|births} whose mother is not in {file}.",
                count=orphans,
                **values,
            )
        )
    listed = (
        f"(SELECT mother, list_sort(list(month)) AS months FROM births "
        f"WHERE verdict = {USED} GROUP BY 1)"
    )
    scan.join("months", f"LEFT JOIN {listed} ON mother = {woman}")
    sexes = query(
        f"SELECT count(*) AS n FROM births WHERE verdict = {USED} AND sex > 0 GROUP BY sex"
    )
    by_sex = BirthsBySex(table.name, sex, sexes.df()["n"]) if sex else None
    return BirthDates(("months",), "woman", True, tuple(notices), by_sex)
