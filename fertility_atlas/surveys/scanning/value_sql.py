"""SQL for the values of microdata: numbers, ages, dates, labels and keys.

Plain numbers are cast by DuckDB. Any other text goes through the same parsers as a small table
does, once for each distinct value, and is joined back. The first pass trusts that a column
whose first rows are plain stays plain; if it does not, the pass is repeated.
"""

import math
from collections.abc import Collection, Sequence
from itertools import starmap

import pandas as pd
import pyarrow as pa

from estimators.notices import Notice, note
from fertility_atlas.files.database import Connection, sql_text
from fertility_atlas.files.parsed_columns import ValueKind, Values
from fertility_atlas.files.parsing.dates import LAST_CODE
from fertility_atlas.files.table import Table, as_text, cell_texts
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.calendars import dating_of

LABEL_SEPARATOR = "\x1f"
_FEW_CELLS = 12  # so many are quicker to compare with than to join


class ParsedColumns:
    """The SQL for the parsed values of a file's columns, built up as they are asked for.

    Unless `careful`, a column whose first rows are plain numbers is simply cast.
    """

    def __init__(
        self,
        table: Table,
        survey: Survey,
        roles: Sequence[str],
        connection: Connection,
        careful: bool,
    ) -> None:
        self.table = table
        self.survey = survey
        self.connection = connection
        self.values = Values(table, survey, roles)
        self.roles = dict(self.values.roles)
        if survey.clusters and "area" not in self.roles:
            self.values.require("cluster")
            self.roles["area"] = self.roles["cluster"]
        self.dating = dating_of(table, survey)
        role_columns = [
            column for role, columns in self.roles.items() if role != "name" for column in columns
        ]
        self._columns = list(dict.fromkeys([*role_columns, *self.values.filters]))
        self._careful = careful
        self._source = table.relation(connection, self._columns, numbered=False)
        selection = connection.sql(
            f"SELECT {', '.join(map(table.sql_name, self._columns))} FROM {self._source}"
        )
        self._types = dict(zip(self._columns, map(str, selection.types), strict=True))
        self._parsed: dict[str, str] = {}
        self._joins: list[str] = []
        self._not_plain_conditions: list[str] = []
        passing_cells = {
            column: self._cells_passing_filter(column) for column in self.values.filters
        }
        self._passes_filter = " AND ".join(starmap(self._is_among, passing_cells.items())) or "true"
        # An empty row is told of as such, so a row with an empty cell here is looked at too.
        for column, cells in passing_cells.items():
            if "" in table.spellings(column):
                cells.append("")
        self._passes_or_is_empty = (
            " AND ".join(starmap(self._is_among, passing_cells.items())) or "true"
        )

    def join(self, name: str, clause: str) -> None:
        """Give every row the column `name` of another relation."""
        self._joins.append(clause)
        self._parsed[name] = name

    def _is_integer(self, column: str) -> bool:
        return self._types[column].endswith(("INT", "INTEGER"))

    def _is_number(self, column: str) -> bool:
        return self._is_integer(column) or self._types[column].startswith(
            ("DOUBLE", "FLOAT", "DECIMAL", "BOOL")
        )

    def _text(self, column: str) -> str:
        return f"coalesce({self.table.sql_name(column)}::VARCHAR, '')"

    def _is_among(self, column: str, cells: Collection[str]) -> str:
        """SQL for whether a cell is one of these, in a form by which DuckDB can skip rows."""
        raw = self.table.sql_name(column)
        sql_type = self._types[column]
        if not self._is_number(column):
            raw = f"{raw}::VARCHAR"
            sql_type = "VARCHAR"
        literals = [
            f"{sql_text(cell)}::{sql_type}" for cell in cells if cell or sql_type == "VARCHAR"
        ]
        conditions = [f"{raw} IN ({', '.join(literals)})"] if literals else []
        if "" in cells:
            conditions.append(f"{raw} IS NULL")
        return f"({' OR '.join(conditions) or 'false'})"

    def _cells_passing_filter(self, column: str) -> list[str]:
        texts = self.table.spellings(column)
        passing_texts = set(self.values.texts_passing_filter(column, texts.values()))
        return [cell for cell, text in texts.items() if text in passing_texts]

    def _lookup_sql(self, name: str, column: str, values: dict[str, float]) -> str:
        """SQL for the value that stands for each of these cells."""
        if len(values) <= _FEW_CELLS:
            cases = " ".join(
                f"WHEN {self._is_among(column, [cell])} THEN '{float(value)}'::DOUBLE"
                for cell, value in values.items()
                if not math.isnan(value)
            )
            return f"CASE {cases} END" if cases else "NULL::DOUBLE"
        cells = pa.array(list(values), pa.string())
        parsed = pa.array(list(values.values()), pa.float64(), from_pandas=True)
        self.connection.register(f"read_{name}", pa.table({"cell": cells, "parsed": parsed}))
        self._joins.append(f"LEFT JOIN read_{name} ON read_{name}.cell = {self._text(column)}")
        return f"read_{name}.parsed"

    def _is_plain(self, column: str, kind: ValueKind, value: str) -> str:
        """SQL for whether `value`, the cell as DuckDB casts it, is surely what the cell means."""
        can_be_cast = self._is_number(column) or self._types[column] == "VARCHAR"
        if column in self.values.recodes or not can_be_cast:
            return "false"
        is_in_range = (
            f"{value} BETWEEN 1 AND {LAST_CODE}" if kind == "month" else f"isfinite({value})"
        )
        decimal_marks = (
            {self.survey.decimal} if self.survey.decimal else self.values.sample_marks(column)
        )
        if self._is_number(column) or (kind != "month" and decimal_marks == {"."}):
            return is_in_range
        return f"{is_in_range} AND NOT contains({self.table.sql_name(column)}, '.')"

    def column(self, column: str, kind: ValueKind = "number") -> str:
        """SQL for a column's parsed value, which is NULL where it is missing.

        A month is a Gregorian century month code, whatever the file's calendar.
        """
        name = self._parse(column, kind)
        shift = self.dating.shift if kind == "month" else 0
        return f"({name} + {shift})" if shift else name

    def _parse(self, column: str, kind: ValueKind) -> str:
        """Add a column's parsed value to those of every row, and give its name in SQL."""
        raw = self.table.sql_name(column)
        name = f"{raw}_{kind}"
        cast = f"TRY_CAST({raw} AS DOUBLE)"
        if name in self._parsed:
            return name
        if self._is_integer(column) and kind != "month" and column not in self.values.recodes:
            self._parsed[name] = (
                raw if self._types[column] in ("INTEGER", "BIGINT") else f"{raw}::BIGINT"
            )
            return name
        looks_plain = as_text(self.table.sample[column]).str.fullmatch(r"-?\d*\.?\d*").all()
        if looks_plain and not self._careful and column not in self.values.recodes:
            self._parsed[name] = cast
            self._not_plain_conditions.append(
                f"({raw} IS NOT NULL AND ({name} IS NULL OR NOT "
                f"({self._is_plain(column, kind, name)})))"
            )
            return name
        self._parsed[name] = self._carefully_parsed(name, column, kind, cast)
        return name

    def _carefully_parsed(self, name: str, column: str, kind: ValueKind, cast: str) -> str:
        """SQL that casts the plain cells, and looks up the others as Python has parsed them."""
        raw = self.table.sql_name(column)
        plain = f"CASE WHEN {self._is_plain(column, kind, cast)} THEN {cast} END"
        rows_not_plain = f"{self._source} WHERE ({plain}) IS NULL AND {self._passes_filter}"
        texts = cell_texts(self.connection, raw, rows_not_plain)
        cell_of_text = {text: cell for cell, text in texts.items()}

        def locate(text: str) -> Notice:
            numbered = self.table.relation(self.connection, self._columns, numbered=True)
            query = f"SELECT min(row), count(*) FROM {numbered} WHERE {self._text(column)} = ?"
            row, count = self.connection.execute(query, [cell_of_text[text]]).fetchall()[0]
            if count == 1:
                return note("row {row}", row=str(row))
            return note("row {row} (one of {count:row|rows})", row=str(row), count=count)

        value_of_text = self.values.parse(column, cell_of_text, kind, locate)
        values = {cell: value_of_text[text] for cell, text in texts.items()}
        return f"coalesce({plain}, {self._lookup_sql(name, column, values)})"

    def role(self, role: str, kind: ValueKind = "number") -> str:
        """SQL for the parsed value of a role's first column."""
        return self.column(self.roles[role][0], kind)

    def month(self, role: str) -> str:
        """SQL for a date as a century month code, from one column or from a year and a month."""
        if len(self.roles[role]) == 1:
            return self.role(role, "month")
        year, month = (self.column(column) for column in self.roles[role][:2])
        code = f"({year} - 1900) * 12 + {month} - ({self.dating.calendar.months_ahead})"
        return (
            f"(CASE WHEN {month} BETWEEN 1 AND 12 AND {code} BETWEEN 1 AND {LAST_CODE} "
            f"THEN {code} END)"
        )

    def sql_names(self, *roles: str) -> list[str]:
        """The names in SQL of the roles' columns, unparsed, each once."""
        return list(
            dict.fromkeys(
                self.table.sql_name(column) for role in roles for column in self.roles.get(role, [])
            )
        )

    def label(self, roles: Sequence[str] = ("area",)) -> str:
        """SQL for the label of the area or of other roles, its parts joined by LABEL_SEPARATOR."""
        parts = [self._label(column) for role in roles for column in self.roles.get(role, [])]
        return f"concat_ws(chr({ord(LABEL_SEPARATOR)}), {', '.join(parts)})" if parts else "''"

    def _label(self, column: str) -> str:
        if self._is_integer(column):
            return self._text(column)
        if self._is_number(column):  # SPSS and Stata store the code 7 as 7.0
            return rf"regexp_replace({self._text(column)}, '\.0+$', '')"
        return f"trim({self._text(column)})"

    def keys(self, role: str) -> list[str]:
        """SQL for identifiers as numbers, so that 7, 007 and 7.0 are one in every format."""
        return [self._key(column) for column in self.roles.get(role, [])]

    def _key(self, column: str) -> str:
        raw = self.table.sql_name(column)
        if self._is_integer(column):
            return f"{raw}::BIGINT"
        text = f"lower(trim({raw}::VARCHAR))"
        as_integer = f"TRY_CAST({raw}::VARCHAR AS BIGINT)"
        whole_double = ""
        if self._types[column] == "DOUBLE":
            whole_double = (
                f"WHEN {raw} = trunc({raw}) AND {raw} BETWEEN 0 AND 1e15 THEN {raw}::BIGINT "
            )
        return (
            f"CASE {whole_double}"
            f"WHEN {as_integer}::VARCHAR = {raw}::VARCHAR THEN {as_integer} "
            f"WHEN regexp_full_match({text}, '\\d{{1,18}}([.,]0+)?') THEN regexp_extract({text}, "
            "'\\d+')::BIGINT "
            f"ELSE -(md5_number_lower({text}) >> 2)::BIGINT END"
        )

    def count_areas(self) -> int:
        areas = ", ".join(self.sql_names("area"))
        if not areas:
            return 1
        distinct = f"SELECT DISTINCT {areas} FROM {self._source} WHERE {self._passes_filter}"
        return int(self.connection.sql(f"SELECT count(*) FROM ({distinct})").fetchall()[0][0])

    def count_rows(self, condition: str = "true") -> int:
        query = f"SELECT count(*) FROM {self._source} WHERE {condition}"
        return int(self.connection.sql(query).fetchall()[0][0])


def split_labels(labels: Sequence[str] | pd.Index) -> list[tuple[str, ...]]:
    """The parts of each label that `ParsedColumns.label` joined."""
    return [tuple(label.split(LABEL_SEPARATOR)) for label in labels]
