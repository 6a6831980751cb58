"""A column's cells as numbers, ages or months, with the analyst's filters and recodes."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.parsing import dates, numbers
from fertility_atlas.files.parsing.ages import parse_age
from fertility_atlas.files.table import WIDE, Table, as_text
from fertility_atlas.settings.roles import SEVERAL
from fertility_atlas.settings.sources import TableFile
from geodata.names.spelling import plain_key

# "small" is a number that cannot reach 1,000, so that 3.927 has one reading.
Kind = Literal["number", "small", "age", "month"]
Locate = Callable[[str], Notice]  # where in the file a cell's text stands
T = TypeVar("T")


class Question(Refusal):
    """The file can be read in two ways. `setting` is the key that holds the answer."""

    setting = ""

    def about(self, setting: str) -> "Question":
        self.setting = setting
        return self


def _code(text: str) -> str:
    """Equal for two spellings of one code, such as 2, 02 and 2.0."""
    parsed = numbers.parse_number(text)
    if parsed is None:
        return plain_key(text)
    return numbers.number_text(parsed.value)


class Values:
    """Reads the columns of one table under one source's settings."""

    def __init__(
        self,
        table: Table,
        source: TableFile,
        roles: Iterable[str] = ("area", "name"),
        several: Collection[str] = SEVERAL,
    ) -> None:
        """`several` are the roles that may take more than one column."""
        self.table, self.source = table, source
        roles = list(roles)
        for role, names in source.columns.items():
            if role not in roles:
                raise Refusal(
                    "“{role}” is not a role for the columns of {file}. Use one of: {roles}.",
                    role=role,
                    file=table.name,
                    roles=", ".join(roles),
                )
            if role not in several and len(table.resolve(names)) > 1:
                raise Refusal(
                    "The role “{role}” takes one column of {file}. Choose one.",
                    role=role,
                    file=table.name,
                )
        self.roles = {role: table.resolve(names) for role, names in source.columns.items() if names}
        self.filters = self._by_column(source.filter)
        missing = self._by_column(source.missing)
        self.recodes = {
            column: {_code(c): np.nan for c in codes} for column, codes in missing.items()
        }
        for column, recode in self._by_column(source.recode).items():
            self.recodes.setdefault(column, {}).update({_code(c): new for c, new in recode.items()})

    def _by_column(self, settings: Mapping[str, T]) -> dict[str, T]:
        return {c: value for name, value in settings.items() for c in self.table.resolve([name])}

    def require(self, *roles: str) -> None:
        """At least one of `roles` must have a column."""
        if not any(role in self.roles for role in roles):
            raise Refusal(
                "Say which column of {file} has the role {roles}.",
                file=self.table.name,
                roles=" / ".join(f"“{role}”" for role in roles),
            )

    def _codes(self, column: str, text: str) -> tuple[str, str]:
        """A cell answers to its own value and to its value label."""
        own = _code(text)
        label = self.table.value_labels.get(column, {}).get(own)
        return own, _code(label) if label else own

    def passes(self, column: str, texts: Iterable[str]) -> list[str]:
        """Those of a column's texts that its filter keeps."""
        wanted = set(map(_code, self.filters[column]))
        return [text for text in texts if wanted.intersection(self._codes(column, text))]

    def is_unknown(self, column: str, text: str) -> bool:
        """Whether the analyst listed the text as a missing value."""
        recode = self.recodes.get(column, {})
        return any(np.isnan(recode.get(code, 0)) for code in self._codes(column, text))

    def sample_marks(self, column: str) -> set[str]:
        cells = self.table.sample[column]
        if pd.api.types.is_numeric_dtype(cells):
            return set()
        return numbers.proven_marks(map(numbers.parse_number, as_text(cells).unique()))

    @cached_property
    def _file_marks(self) -> set[str]:
        if self.table.typed:
            return set()
        labels = [
            c
            for role in ("area", "cluster", "stratum", "household")
            for c in self.roles.get(role, [])
        ]
        others = [
            c
            for c in self.table.columns[:WIDE]
            if c not in labels and not any(w in c.lower() for w in ("kode", "code"))
        ]
        return set().union(*map(self.sample_marks, others))

    def plain_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Those columns that hold nothing but numbers with one reading, parsed all at once."""
        frame = frame.drop(columns=list(self.recodes), errors="ignore")
        stored = frame.select_dtypes(["number", "bool"]).astype(float)
        found = [stored.replace([np.inf, -np.inf], np.nan)]
        texts = frame.drop(columns=stored.columns)

        def take(mark: str, settled: bool) -> pd.DataFrame:
            values, plain = numbers.plain_columns(texts.to_numpy(object), mark, settled)
            found.append(pd.DataFrame(values[:, plain], frame.index, texts.columns[plain]))
            return texts.loc[:, ~plain]

        texts = take(self.source.decimal or ".", settled=bool(self.source.decimal))
        if texts.shape[1] > WIDE and not self.source.decimal and len(self._file_marks) == 1:
            take(min(self._file_marks), settled=True)
        return pd.concat(found, axis=1)

    def parse(
        self, column: str, texts: Iterable[str], kind: Kind, locate: Locate
    ) -> dict[str, float]:
        """The value of each distinct text of a column."""
        recode, read = self.recodes.get(column, {}), {}
        plain = []
        for text in texts:
            code = (
                next((c for c in self._codes(column, text) if c in recode), None)
                if recode
                else None
            )
            if code is None:
                plain.append(text)
            else:
                read[text] = recode[code]
        reader = {"age": self._ages, "month": self._months}.get(kind)
        values = (
            reader(column, plain, locate)
            if reader
            else self._numbers(column, plain, locate, kind == "small")
        )
        return read | dict(zip(plain, values, strict=True))

    def _parsed(
        self,
        column: str,
        texts: list[str],
        parser: Callable[[str], T | None],
        locate: Locate,
        what: Notice,
    ) -> list[T]:
        parsed = [parser(text) for text in texts]
        if bad := [text for text, value in zip(texts, parsed, strict=True) if value is None]:
            raise Refusal(
                "{file}, column “{column}”, {place}: “{text}” is not {what}. Correct it, recode "
                "it, or list it as a missing value.",
                file=self.table.name,
                column=column,
                place=locate(bad[0]),
                text=bad[0][:60],
                what=what,
            )
        return [value for value in parsed if value is not None]

    def _numbers(self, column: str, texts: list[str], locate: Locate, small: bool) -> list[float]:
        parsed = self._parsed(column, texts, numbers.parse_number, locate, note("a number"))
        doubtful = [text for text, number in zip(texts, parsed, strict=True) if number.ambiguous]
        mark = self.source.decimal
        if doubtful and not mark:
            context = [
                n
                for n in map(numbers.parse_number, as_text(self.table.sample[column]).unique())
                if n
            ]
            settled = numbers.settle_mark(parsed + context, self._file_marks, small)
            if settled is None:
                raise Question(
                    "{file}, column “{column}”, {place}: “{text}” may have decimals or be in the "
                    'thousands. Say which mark is the decimal one: decimal = "." or decimal = ",".',
                    file=self.table.name,
                    column=column,
                    place=locate(doubtful[0]),
                    text=doubtful[0],
                ).about("decimal")
            return [number.read_with(settled) for number in parsed]
        return [number.read_with(mark or ".") for number in parsed]

    def ages(self, column: str, texts: list[str], locate: Locate) -> list[tuple[float, int | None]]:
        return self._parsed(column, texts, parse_age, locate, note("an age or an age group"))

    def _ages(self, column: str, texts: list[str], locate: Locate) -> list[float]:
        """A group counts as its middle age, if it lies within one of the five-year groups."""
        ages = self.ages(column, texts, locate)
        for text, (first, width) in zip(texts, ages, strict=True):
            if width and first + width > 10 and first < 50 and first % 5 + width > 5:
                raise self.odd_age_group(column, text)
        return [first + min(width or 0, 5) // 2 for first, width in ages]

    def odd_age_group(self, column: str, text: str) -> Refusal:
        return Refusal(
            "{file}, column “{column}”: the age group “{text}” is not one of 10-14, 15-19 and so "
            "on to 45-49. Use those groups or single ages.",
            file=self.table.name,
            column=column,
            text=text,
        )

    def _months(self, column: str, texts: list[str], locate: Locate) -> list[float]:
        what = note("a century month code or a date with a four-digit year")
        months = self._parsed(column, texts, dates.parse_month, locate, what)
        doubtful = [
            t
            for t, m in zip(texts, months, strict=True)
            if m.day_first and m.month_first and abs(m.day_first - m.month_first) > 0
        ]
        orders = {self.source.dates} if self.source.dates else dates.proven_orders(months)
        if doubtful and not orders:
            columns = [
                c for role in ("born", "interview", "birth_dates") for c in self.roles.get(role, [])
            ]
            others = (
                dates.parse_month(t)
                for c in columns
                for t in as_text(self.table.sample[c]).unique()
            )
            orders = dates.proven_orders([month for month in others if month])
        if doubtful and len(orders) != 1:
            raise Question(
                "{file}, column “{column}”, {place}: in “{text}” the day or the month may come "
                'first. Say which: dates = "day_first" or dates = "month_first".',
                file=self.table.name,
                column=column,
                place=locate(doubtful[0]),
                text=doubtful[0],
            ).about("dates")
        first = 1 if "month_first" in orders else 0
        readings = [(month.day_first, month.month_first) for month in months]
        return [own[first] if own[first] is not None else own[1 - first] for own in readings]  # type: ignore[misc]
