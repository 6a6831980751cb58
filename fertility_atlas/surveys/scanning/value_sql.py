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
from fertility_atlas.files.parsing.dates import LAST_CODE
from fertility_atlas.files.table import Table, as_text, cell_texts
from fertility_atlas.files.values import ValueKind, Values
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.calendars import dating_of

LABEL_SEPARATOR = "\x1f"
_FEW_CELLS = 12  # so many are quicker to compare with than to join


class ParsedColumns:
    def __init__(
        self,
        table: Table,
        survey: Survey,
        roles: Sequence[str],
        connection: Connection,
        careful: bool,
    ) -> None:
        self.table, self.survey, self.connection = table, survey, connection
        self.values = Values(table, survey, roles)
        self.roles = dict(self.values.roles)
        if survey.clusters and "area" not in self.roles:
            self.values.require("cluster")
            self.roles["area"] = self.roles["cluster"]
        self.dating = dating_of(table, survey)
        own = (c for role, columns in self.roles.items() if role != "name" for c in columns)
        self._columns = list(dict.fromkeys([*own, *self.values.filters]))
        self._careful = careful
        self._source = table.relation(connection, self._columns, numbered=False)
        described = connection.sql(
            f"SELECT {', '.join(map(table.sql_name, self._columns))} FROM {self._source}"
        )
        self._types = dict(zip(self._columns, map(str, described.types), strict=True))
        self._parsed: dict[str, str] = {}
        self._joins: list[str] = []
        self._doubts: list[str] = []
        kept = {column: self._kept_cells(column) for column in self.values.filters}
        self._kept = " AND ".join(starmap(self._is_among, kept.items())) or "true"
        # An empty row is told of as such, so a row with an empty cell here is looked at too.
        for column, cells in kept.items():
            if "" in table.spellings(column):
                cells.append("")
        self._looked_at = " AND ".join(starmap(self._is_among, kept.items())) or "true"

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
        raw, kind = self.table.sql_name(column), self._types[column]
        if not self._is_number(column):
            raw, kind = f"{raw}::VARCHAR", "VARCHAR"
        filled = [f"{sql_text(cell)}::{kind}" for cell in cells if cell or kind == "VARCHAR"]
        conditions = [f"{raw} IN ({', '.join(filled)})"] if filled else []
        if "" in cells:
            conditions.append(f"{raw} IS NULL")
        return f"({' OR '.join(conditions) or 'false'})"

    def _kept_cells(self, column: str) -> list[str]:
        texts = self.table.spellings(column)
        kept = set(self.values.texts_passing_filter(column, texts.values()))
        return [cell for cell, text in texts.items() if text in kept]

    def _looked_up(self, name: str, column: str, values: dict[str, float]) -> str:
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
        if column in self.values.recodes or not (
            self._is_number(column) or self._types[column] == "VARCHAR"
        ):
            return "false"
        certain = f"{value} BETWEEN 1 AND {LAST_CODE}" if kind == "month" else f"isfinite({value})"
        marks = {self.survey.decimal} if self.survey.decimal else self.values.sample_marks(column)
        if self._is_number(column) or (kind != "month" and marks == {"."}):
            return certain
        return f"{certain} AND NOT contains({self.table.sql_name(column)}, '.')"

    def column(self, column: str, kind: ValueKind = "number") -> str:
        """SQL for a column's parsed value, which is NULL where it is missing.

        A month is a Gregorian century month code, whatever the file's calendar.
        """
        name = self._parse(column, kind)
        shift = self.dating.shift if kind == "month" else 0
        return f"({name} + {shift})" if shift else name

    def _parse(self, column: str, kind: ValueKind) -> str:
        raw = self.table.sql_name(column)
        name, cast = f"{raw}_{kind}", f"TRY_CAST({raw} AS DOUBLE)"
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
            self._doubts.append(
                f"({raw} IS NOT NULL AND ({name} IS NULL OR NOT "
                f"({self._is_plain(column, kind, name)})))"
            )
            return name
        plain = f"CASE WHEN {self._is_plain(column, kind, cast)} THEN {cast} END"
        others = f"{self._source} WHERE ({plain}) IS NULL AND {self._kept}"
        texts = cell_texts(self.connection, raw, others)
        spelled = {text: cell for cell, text in texts.items()}

        def locate(text: str) -> Notice:
            numbered = self.table.relation(self.connection, self._columns, numbered=True)
            query = f"SELECT min(row), count(*) FROM {numbered} WHERE {self._text(column)} = ?"
            row, count = self.connection.execute(query, [spelled[text]]).fetchall()[0]
            return note("row {row} (one of {count:row|rows})", row=str(row), count=count)

        read = self.values.parse(column, spelled, kind, locate)
        values = {cell: read[text] for cell, text in texts.items()}
        self._parsed[name] = f"coalesce({plain}, {self._looked_up(name, column, values)})"
        return name

    def role(self, role: str, kind: ValueKind = "number") -> str:
        return self.column(self.roles[role][0], kind)

    def month(self, role: str) -> str:
        """A date as a century month code, from one column or from a year and a month."""
        if len(self.roles[role]) == 1:
            return self.role(role, "month")
        year, month = (self.column(column) for column in self.roles[role][:2])
        code = f"({year} - 1900) * 12 + {month} - ({self.dating.calendar.months_ahead})"
        return (
            f"(CASE WHEN {month} BETWEEN 1 AND 12 AND {code} BETWEEN 1 AND {LAST_CODE} "
            f"THEN {code} END)"
        )

    def raw(self, *roles: str) -> list[str]:
        return list(
            dict.fromkeys(
                self.table.sql_name(c) for role in roles for c in self.roles.get(role, [])
            )
        )

    def label(self, roles: Sequence[str] = ("area",)) -> str:
        """The label of the area or of other roles, with its parts joined by LABEL_SEPARATOR."""
        parts = [self._label(column) for role in roles for column in self.roles.get(role, [])]
        return f"concat_ws(chr({ord(LABEL_SEPARATOR)}), {', '.join(parts)})" if parts else "''"

    def _label(self, column: str) -> str:
        if self._is_integer(column):
            return self._text(column)
        if self._is_number(column):  # SPSS and Stata store the code 7 as 7.0
            return rf"regexp_replace({self._text(column)}, '\.0+$', '')"
        return f"trim({self._text(column)})"

    def keys(self, role: str) -> list[str]:
        """Identifiers as numbers, so that 7, 007 and 7.0 are one in every format."""
        return [self._key(column) for column in self.roles.get(role, [])]

    def _key(self, column: str) -> str:
        raw = self.table.sql_name(column)
        if self._is_integer(column):
            return f"{raw}::BIGINT"
        text = f"lower(trim({raw}::VARCHAR))"
        whole = f"TRY_CAST({raw}::VARCHAR AS BIGINT)"
        stored = f"WHEN {raw} = trunc({raw}) AND {raw} BETWEEN 0 AND 1e15 THEN {raw}::BIGINT "
        return (
            f"CASE {stored if self._types[column] == 'DOUBLE' else ''}"
            f"WHEN {whole}::VARCHAR = {raw}::VARCHAR THEN {whole} "
            f"WHEN regexp_full_match({text}, '\\d{{1,18}}([.,]0+)?') THEN regexp_extract({text}, "
            "'\\d+')::BIGINT "
            f"ELSE -(md5_number_lower({text}) >> 2)::BIGINT END"
        )

    def count_areas(self) -> int:
        if not (areas := ", ".join(self.raw("area"))):
            return 1
        distinct = f"SELECT DISTINCT {areas} FROM {self._source} WHERE {self._kept}"
        return int(self.connection.sql(f"SELECT count(*) FROM ({distinct})").fetchall()[0][0])

    def count_rows(self, condition: str = "true") -> int:
        query = f"SELECT count(*) FROM {self._source} WHERE {condition}"
        return int(self.connection.sql(query).fetchall()[0][0])


def split_labels(labels: Sequence[str] | pd.Index) -> list[tuple[str, ...]]:
    return [tuple(label.split(LABEL_SEPARATOR)) for label in labels]
