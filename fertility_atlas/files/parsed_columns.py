"""A column's cells as numbers, ages or months, with the analyst's filters and recodes."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property, reduce
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from estimators.excerpts import excerpt
from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.parsing import dates, numbers
from fertility_atlas.files.parsing.ages import parse_age
from fertility_atlas.files.table import WIDE_COLUMNS, Table, as_text
from fertility_atlas.settings.roles import MULTI_COLUMN_ROLES, ROLES
from fertility_atlas.settings.sources import TableFile
from geodata.names.spelling import plain_key

# "small" is a number that cannot reach 1,000, so that 3.927 has one reading.
ValueKind = Literal["number", "small", "age", "month"]
Locate = Callable[[str], Notice]  # where in the file a cell's text stands
T = TypeVar("T")
_LABEL_ROLES = ("area", "cluster", "stratum", "household")  # whose 11.01 is no decimal number
_DATE_ROLES = ("born", "interview", "birth_dates")
_AGE_GROUP_YEARS = 5
_FIRST_AGE, _END_AGE = 10, 50  # of the five-year groups


class AmbiguousFile(Refusal):
    """The file can be read in two ways. `setting` is the key that holds the answer."""

    setting = ""

    def about(self, setting: str) -> "AmbiguousFile":
        self.setting = setting
        return self


def _code(text: str) -> str:
    """A code's one spelling, so that 2, 02 and 2.0 are equal."""
    parsed = numbers.parse_number(text)
    if parsed is None:
        return plain_key(text)
    return numbers.number_text(parsed.value)


def _role_name(role: str) -> Notice:
    """A role as the dashboard labels it, and as the analysis file spells it."""
    return note("“{label}” ({role})", label=Notice(ROLES[role]), role=role)


def _split_off_plain(
    texts: pd.DataFrame, mark: str, is_settled: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns of plain numbers, parsed, and the other columns as they were."""
    values, is_plain = numbers.plain_columns(texts.to_numpy(object), mark, is_settled)
    parsed = pd.DataFrame(values[:, is_plain], texts.index, texts.columns[is_plain])
    return parsed, texts.loc[:, ~is_plain]


class Values:
    """The reader of one table's columns under one source's settings."""

    def __init__(
        self,
        table: Table,
        source: TableFile,
        roles: Iterable[str] = ("area", "name"),
        several: Collection[str] = MULTI_COLUMN_ROLES,
    ) -> None:
        """`roles` are those that a column may have. `several` may take more than one column."""
        self.table = table
        self.source = source
        self._check_roles(list(roles), several)
        self.roles = {role: table.resolve(names) for role, names in source.columns.items() if names}
        self.filters = self._by_column(source.filter)
        self.recodes = {
            column: {_code(text): np.nan for text in missing_texts}
            for column, missing_texts in self._by_column(source.missing).items()
        }
        for column, recode in self._by_column(source.recode).items():
            value_by_code = {_code(text): value for text, value in recode.items()}
            self.recodes.setdefault(column, {}).update(value_by_code)

    def _check_roles(self, roles: list[str], several: Collection[str]) -> None:
        for role, names in self.source.columns.items():
            if role not in roles:
                raise Refusal(
                    "“{role}” is not a role for the columns of {file}. Use one of: {roles}.",
                    role=role,
                    file=self.table.name,
                    roles=", ".join(roles),
                )
            if role not in several and len(self.table.resolve(names)) > 1:
                raise Refusal(
                    "The role “{role}” takes one column of {file}. Choose one.",
                    role=role,
                    file=self.table.name,
                )

    def _columns_in_roles(self, roles: Iterable[str]) -> list[str]:
        return [column for role in roles for column in self.roles.get(role, [])]

    def _sample_texts(self, column: str) -> Iterable[str]:
        return as_text(self.table.sample[column]).unique()

    def _by_column(self, settings: Mapping[str, T]) -> dict[str, T]:
        return {
            column: value
            for name, value in settings.items()
            for column in self.table.resolve([name])
        }

    def require(self, *roles: str) -> None:
        """Refuse unless at least one of `roles` has a column."""
        if not any(role in self.roles for role in roles):
            raise Refusal(
                "No column of {file} has the role {roles}. Say which column holds it.",
                file=self.table.name,
                roles=reduce(
                    lambda first, last: note("{first} or {last}", first=first, last=last),
                    map(_role_name, roles),
                ),
            )

    def _codes(self, column: str, text: str) -> tuple[str, str]:
        """The two codes that a cell answers to: its value, and its value label."""
        code = _code(text)
        label = self.table.value_labels.get(column, {}).get(code)
        return code, _code(label) if label else code

    def texts_passing_filter(self, column: str, texts: Iterable[str]) -> list[str]:
        """Those of a column's texts that its filter keeps."""
        wanted = set(map(_code, self.filters[column]))
        return [text for text in texts if wanted.intersection(self._codes(column, text))]

    def is_unknown(self, column: str, text: str) -> bool:
        """Whether the analyst listed the text as a missing value."""
        recode = self.recodes.get(column, {})
        return any(np.isnan(recode.get(code, 0)) for code in self._codes(column, text))

    def sample_marks(self, column: str) -> set[str]:
        """The decimal marks that a column's first rows prove."""
        cells = self.table.sample[column]
        if pd.api.types.is_numeric_dtype(cells):
            return set()
        return numbers.proven_marks(map(numbers.parse_number, self._sample_texts(column)))

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks that the file's first rows prove, outside its columns of codes."""
        if self.table.stores_numbers:
            return set()
        label_columns = self._columns_in_roles(_LABEL_ROLES)
        marks: set[str] = set()
        for column in self.table.columns[:WIDE_COLUMNS]:
            holds_codes = "kode" in column.lower() or "code" in column.lower()
            if column not in label_columns and not holds_codes:
                marks |= self.sample_marks(column)
        return marks

    def plain_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The columns that hold nothing but numbers with one reading, parsed all at once."""
        frame = frame.drop(columns=list(self.recodes), errors="ignore")
        stored = frame.select_dtypes(["number", "bool"]).astype(float)
        texts = frame.drop(columns=stored.columns)
        decimal = self.source.decimal
        parsed, texts = _split_off_plain(texts, decimal or ".", is_settled=bool(decimal))
        parts = [stored.replace([np.inf, -np.inf], np.nan), parsed]
        if texts.shape[1] > WIDE_COLUMNS and not decimal and len(self._file_marks) == 1:
            (file_mark,) = self._file_marks
            parsed, texts = _split_off_plain(texts, file_mark, is_settled=True)
            parts.append(parsed)
        return pd.concat(parts, axis=1)

    def parse(
        self, column: str, texts: Iterable[str], kind: ValueKind, locate: Locate
    ) -> dict[str, float]:
        """The value of each distinct text of a column."""
        recoded: dict[str, float] = {}
        other_texts = []
        for text in texts:
            value = self._recoded_value(column, text)
            if value is None:
                other_texts.append(text)
            else:
                recoded[text] = value
        if kind == "age":
            values = self._middle_ages(column, other_texts, locate)
        elif kind == "month":
            values = self._months(column, other_texts, locate)
        else:
            values = self._numbers(column, other_texts, locate, below_thousand=kind == "small")
        return recoded | dict(zip(other_texts, values, strict=True))

    def _recoded_value(self, column: str, text: str) -> float | None:
        recode = self.recodes.get(column)
        if not recode:
            return None
        return next((recode[code] for code in self._codes(column, text) if code in recode), None)

    def _parse_or_refuse(
        self,
        column: str,
        texts: list[str],
        parser: Callable[[str], T | None],
        locate: Locate,
        expected: Notice,
    ) -> list[T]:
        parsed = [parser(text) for text in texts]
        bad_texts = [text for text, value in zip(texts, parsed, strict=True) if value is None]
        if bad_texts:
            raise Refusal(
                "{file}, column “{column}”, {place}: “{text}” is not {what}. Correct it, recode "
                "it, or list it as a missing value.",
                file=self.table.name,
                column=column,
                place=locate(bad_texts[0]),
                text=excerpt(bad_texts[0], 60),
                what=expected,
            )
        return [value for value in parsed if value is not None]

    def _numbers(
        self, column: str, texts: list[str], locate: Locate, below_thousand: bool
    ) -> list[float]:
        parsed = self._parse_or_refuse(
            column, texts, numbers.parse_number, locate, note("a number")
        )
        ambiguous_texts = [
            text for text, number in zip(texts, parsed, strict=True) if number.ambiguous
        ]
        mark: str | None = self.source.decimal
        if ambiguous_texts and not mark:
            sample_numbers = filter(None, map(numbers.parse_number, self._sample_texts(column)))
            mark = numbers.settle_mark([*parsed, *sample_numbers], self._file_marks, below_thousand)
            if mark is None:
                raise AmbiguousFile(
                    "{file}, column “{column}”, {place}: “{text}” may have decimals or be in the "
                    'thousands. Say which mark is the decimal one: decimal = "." or decimal = ",".',
                    file=self.table.name,
                    column=column,
                    place=locate(ambiguous_texts[0]),
                    text=ambiguous_texts[0],
                ).about("decimal")
        return [number.read_with(mark or ".") for number in parsed]

    def ages(self, column: str, texts: list[str], locate: Locate) -> list[tuple[float, int | None]]:
        """Each text's first age and the width of its group, as `parse_age` gives them."""
        return self._parse_or_refuse(
            column, texts, parse_age, locate, note("an age or an age group")
        )

    def _middle_ages(self, column: str, texts: list[str], locate: Locate) -> list[float]:
        """Each text's age. A group counts as its middle age, and must lie in a five-year group."""
        middle_ages = []
        for text, (first, width) in zip(texts, self.ages(column, texts, locate), strict=True):
            width = width or 0
            reaches_fertile_ages = first + width > _FIRST_AGE and first < _END_AGE
            if (
                width
                and reaches_fertile_ages
                and first % _AGE_GROUP_YEARS + width > _AGE_GROUP_YEARS
            ):
                raise self.odd_age_group(column, text)
            middle_ages.append(first + min(width, _AGE_GROUP_YEARS) // 2)
        return middle_ages

    def odd_age_group(self, column: str, text: str) -> Refusal:
        """The refusal of an age group that straddles two five-year groups."""
        return Refusal(
            "{file}, column “{column}”: the age group “{text}” is not one of 10-14, 15-19 and so "
            "on to 45-49. Use those groups or single ages.",
            file=self.table.name,
            column=column,
            text=text,
        )

    def _months(self, column: str, texts: list[str], locate: Locate) -> list[float]:
        expected = note("a century month code or a date with a four-digit year")
        months = self._parse_or_refuse(column, texts, dates.parse_month, locate, expected)
        ambiguous_texts = [
            text for text, month in zip(texts, months, strict=True) if month.is_ambiguous
        ]
        orders = {self.source.dates} if self.source.dates else dates.proven_orders(months)
        if ambiguous_texts and not orders:
            orders = self._file_date_orders()
        if ambiguous_texts and len(orders) != 1:
            raise AmbiguousFile(
                "{file}, column “{column}”, {place}: in “{text}” the day or the month may come "
                'first. Say which: dates = "day_first" or dates = "month_first".',
                file=self.table.name,
                column=column,
                place=locate(ambiguous_texts[0]),
                text=ambiguous_texts[0],
            ).about("dates")
        return [month.read_with(month_comes_first="month_first" in orders) for month in months]

    def _file_date_orders(self) -> set[str]:
        """The orders of day and month that the first rows of all the dates prove."""
        months = [
            dates.parse_month(text)
            for column in self._columns_in_roles(_DATE_ROLES)
            for text in self._sample_texts(column)
        ]
        return dates.proven_orders([month for month in months if month])
