"""A pass over microdata, with checks that sort every row into used or not."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from estimators.notices import Notice, Progress, Refusal, note, warning
from fertility_atlas.files import limits
from fertility_atlas.files.database import Connection
from fertility_atlas.files.parsing.numbers import MISSING
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_rows import filtered_out
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.for_checks import watched_columns
from fertility_atlas.surveys.findings import as_level_doubt
from fertility_atlas.surveys.layout import Request
from fertility_atlas.surveys.scanning.value_sql import ParsedColumns

USED = 0
_NOT_PLAIN, _FILTERED, _EMPTY, _FIRST_CHECK = range(1, 5)
_NOTABLE_SHARE = 0.05  # of the rows; if more are left out for one fault, every rate is in doubt
T = TypeVar("T")


@dataclass(frozen=True)
class RowCheck:
    """A condition, in SQL, under which a row is not used.

    With `is_fault`, such rows are refused unless the analyst chooses to leave them out.
    """

    condition: str
    problem: Notice
    role: str
    is_fault: bool = True
    remedy: Notice | None = None  # one to try before leaving the rows out


class _NotPlain(Exception):
    """A column was cast as plain numbers, and a later row is none: the pass must be repeated."""


class Scan(ParsedColumns):
    """One pass over a file: its parsed columns, and the checks that give each row its verdict."""

    months: float  # the reference period

    @cached_property
    def checks(self) -> list[RowCheck]:
        return []

    @cached_property
    def watched(self) -> dict[str, str]:
        """The columns that are read for the checks of the data alone."""
        return watched_columns(self.table, self.values.roles)

    def code(self, column: str) -> str:
        """SQL for a number that is equal where the cells are, and 0 for an empty one."""
        raw = self.table.sql_name(column)
        return f"CASE WHEN {raw} IS NULL THEN 0 ELSE (hash({raw}) >> 34)::INTEGER + 1 END"

    def beside(self, table: Table, settings: Survey, roles: Sequence[str]) -> "Scan":
        """A scan of a second file, which needs all of `roles`. It has views of its own."""
        other = Scan(table, settings, roles, self.connection.cursor(), careful=True)
        other.dating = self.dating
        for role in roles:
            other.values.require(role)
        return other

    def check(
        self,
        condition: str,
        problem: Notice,
        role: str,
        is_fault: bool = True,
        remedy: Notice | None = None,
    ) -> None:
        """Add a check. A row gets the verdict of the first one that it fails."""
        self.checks.append(RowCheck(condition, problem, role, is_fault, remedy))

    def is_blank(self, column: str) -> str:
        """SQL for whether a cell is empty, or holds a word for a missing value."""
        raw = self.table.sql_name(column)
        if self._types[column] != "VARCHAR":
            return f"{raw} IS NULL"
        missing = f"lower(trim({raw})) IN {tuple(sorted(MISSING))}"
        return f"{raw} IS NULL OR CASE WHEN {raw} < '0' OR {raw} > ':' THEN {missing} END"

    def check_design(self) -> str:
        """Check the labels and weights of the rows that pass so far; give the weight's SQL."""
        for role in ("area", "stratum", "cluster", "household"):
            blanks = list(map(self.is_blank, self.roles.get(role, [])))
            if blanks:
                self.check(" OR ".join(blanks), note("an empty cell"), role)
        if "weight" not in self.roles:
            return "1.0::DOUBLE"
        weight = self.role("weight")
        self.check(
            f"{weight} IS NULL OR {weight} < 0", note("a missing or negative weight"), "weight"
        )
        self.check(f"{weight} = 0", note("a weight of zero"), "weight", is_fault=False)
        return f"{weight}::DOUBLE"

    def rows(self, numbered: bool = False, all_filtered: bool = False) -> str:
        """SQL for the rows, with their parsed values and their `verdict`: USED, or why not.

        Most of those that the filter leaves out are skipped, unless `all_filtered` are wanted.
        """
        columns = list(dict.fromkeys([*self._columns, *self.watched.values()]))
        source = self.table.relation(self.connection, columns, numbered)
        raw_columns = list(map(self.table.sql_name, self._columns))
        selected = [
            *(["row"] if numbered else []),
            *map(self.table.sql_name, columns),
            *(f"{sql} AS {name}" for name, sql in self._parsed.items()),
        ]
        reasons = [
            (_EMPTY, " AND ".join(f"{raw} IS NULL" for raw in raw_columns)),
            (_FILTERED, f"({self._passes_filter}) IS NOT TRUE"),
            (_NOT_PLAIN, " OR ".join(self._not_plain_conditions) or "false"),
            *enumerate((check.condition for check in self.checks), _FIRST_CHECK),
        ]
        verdict = " ".join(f"WHEN {condition} THEN {code}" for code, condition in reasons)
        parsed = (
            f"SELECT {', '.join(selected)} FROM {source} {' '.join(self._joins)} "
            f"WHERE {'true' if all_filtered else self._passes_or_is_empty}"
        )
        return f"(SELECT *, (CASE {verdict} ELSE {USED} END)::TINYINT AS verdict FROM ({parsed}))"

    def report(self, counts: Mapping[int, int], used: float | None = None) -> list[Notice]:
        """Refuse or tell of the rows that were not used, given how many got each verdict.

        `used` is the number of rows that were, where `counts` has each of them several times.
        """
        if counts.get(_NOT_PLAIN):
            raise _NotPlain
        notices = list(self.table.notices)
        filtered = counts.get(_FILTERED, 0)
        if self.values.filters:  # most of those rows were skipped, and so have no verdict
            filtered += self.count_rows() - self.count_rows(self._passes_or_is_empty)
        if filtered:
            notices.append(filtered_out(self.table.name, filtered))
        if counts.get(_EMPTY):
            notices.append(
                note(
                    "{file}: left out {count:row that is|rows that are} empty in every column "
                    "used.",
                    file=self.table.name,
                    count=counts[_EMPTY],
                )
            )
        for code, check in enumerate(self.checks, _FIRST_CHECK):
            if counts.get(code):
                notice = self._refuse_or_report(code, check, counts[code])
                is_many = counts[code] > _NOTABLE_SHARE * (used or counts.get(USED, 0))
                notices.append(as_level_doubt(notice) if check.is_fault and is_many else notice)
        if not counts.get(USED):
            raise self.table.no_rows(notices)
        return notices

    def _refuse_or_report(self, code: int, check: RowCheck, count: int) -> Notice:
        order = "ORDER BY row" if self._joins or self.values.filters else ""
        query = f"SELECT row FROM {self.rows(numbered=True)} WHERE verdict = {code} {order} LIMIT 3"
        columns = self.roles[check.role]
        *earlier_rows, last_row = (str(row) for (row,) in self.connection.sql(query).fetchall())
        fields = {
            "file": self.table.name,
            "column": " … ".join(dict.fromkeys([columns[0], columns[-1]])),
            "problem": check.problem,
        }
        if count == 1:
            place = note("row {row}", row=last_row)
            left_out = warning(
                "{file}, column {column}: left out 1 row with {problem} (row {row}).",
                row=last_row,
                **fields,
            )
        else:
            examples: str | Notice = last_row
            if earlier_rows:
                examples = note("{first} or {last}", first=earlier_rows, last=last_row)
            place = note("{count:row|rows}, such as row {rows}", count=count, rows=examples)
            left_out = warning(
                "{file}, column {column}: left out {count:row|rows} with {problem}, such as row "
                "{rows}.",
                count=count,
                rows=examples,
                **fields,
            )
        if check.remedy and self.survey.invalid_rows == "refuse":
            raise InvalidRows(
                "{file}, column {column}: {problem} in {place}. {remedy} Only if the answer is "
                'unknown, leave such rows out (invalid_rows = "leave_out").',
                place=place,
                remedy=check.remedy,
                **fields,
            )
        if check.is_fault and self.survey.invalid_rows == "refuse":
            raise InvalidRows(
                "{file}, column {column}: {problem} in {place}. Correct or recode the values, or "
                'leave such rows out (invalid_rows = "leave_out").',
                place=place,
                **fields,
            )
        if check.remedy:
            return warning("{fault} {remedy}", fault=left_out, remedy=check.remedy)
        return Notice(
            left_out.template, left_out.values, is_warning=check.is_fault or check.role == "weight"
        )


class InvalidRows(Refusal):
    """A refusal of rows that the analyst may choose to leave out."""


def run_scan(
    table: Table,
    request: Request,
    read_rows: Callable[[Scan], T],
    progress: Progress,
    memory: str = "1GB",
) -> T:
    """Call `read_rows` on a scan, in a second thread so that this one can report the progress."""

    def new_scan(connection: Connection, careful: bool) -> Scan:
        scan = Scan(table, request.survey, request.layout.roles, connection, careful)
        for role in request.layout.required:
            scan.values.require(role)
        scan.months = request.months
        if not request.survey.clusters:  # whose areas are in a table of their own
            limits.check_areas(table.name, scan.count_areas())
        return scan

    def scan_quickly_or_carefully(connection: Connection) -> T:
        try:
            return read_rows(new_scan(connection, careful=False))
        except _NotPlain:
            return read_rows(new_scan(connection, careful=True))

    def scan_with_progress(connection: Connection) -> T:
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(scan_quickly_or_carefully, connection)
            try:
                while not wait([future], timeout=0.3).done:
                    progress(max(0, connection.query_progress()) / 100)
            except BaseException:
                connection.interrupt()
                raise
            return future.result()

    return table.query(scan_with_progress, memory)
