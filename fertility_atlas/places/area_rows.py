"""A table small enough to hold in memory, with each row placed in its area."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from estimators.excerpts import first_few
from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.grid.data_rows import set_aside_notice
from fertility_atlas.files.parsed_columns import Locate, ValueKind, Values
from fertility_atlas.files.parsing.dates import parse_year
from fertility_atlas.files.parsing.numbers import is_missing
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.places import non_area_rows, repeated_areas, row_order
from fertility_atlas.places.area_columns import is_identifier
from fertility_atlas.places.area_labels import labels_of, place_labels_in_areas, totals_notice
from fertility_atlas.settings.roles import MULTI_COLUMN_ROLES
from fertility_atlas.settings.sources import TableFile
from geodata.geography import Geography
from geodata.names.ambiguous_names import is_ambiguous
from geodata.names.matching import label_text
from geodata.names.name_index import NameIndex

_MOST_TEXT_COLUMNS = 12


def filtered_out(file: str, count: int) -> Notice:
    return note("{file}: the filter left out {count:row|rows}.", file=file, count=count)


def row_number(row: int) -> Notice:
    """A row's number as text, since a thousands mark would read as the comma of a list."""
    return note("row {row}", row=str(row))


class Rows:
    """The rows of a table that belong to areas. `frame` holds them and `area` the area of each.
    `set_aside` holds the rows of totals and of areas that the analyst left out, and `notices` says
    what was done.
    """

    def __init__(
        self,
        table: Table,
        source: TableFile,
        geography: Geography | None,
        roles: Iterable[str] = ("area", "name"),
        only: Iterable[str] | None = None,
        several: Collection[str] = MULTI_COLUMN_ROLES,
    ) -> None:
        """`only` names the further columns to load, from a table with many rows an area."""
        self.table = table
        self.values = Values(table, source, roles, several)
        self.roles = self.values.roles
        self._area_columns = self.roles.get("area", [])
        self._index = NameIndex(geography) if geography else None
        self._names = self._index.names if self._index else {}
        self._text_columns = table.columns_with_words[:_MOST_TEXT_COLUMNS]
        role_columns = [column for columns in self.roles.values() for column in columns]
        self.frame = table.frame(
            table.columns
            if only is None
            else [*role_columns, *self.values.filters, *only, *self._text_columns]
        )
        self.notices = list(table.notices)
        self.area = pd.Series(dtype=str)
        self._keep_rows_of_areas(source)
        if self.frame.empty:
            raise table.no_rows()
        self._labels = pd.Series(labels_of(self.frame, self._area_columns), self.frame.index)
        self._refuse_blank_labels()
        codes, distinct_labels = pd.factorize(self._labels)
        self.placed = place_labels_in_areas(
            list(distinct_labels), table, source, geography, self.frame
        )
        self.notices += self.placed.notices
        area = pd.Series(np.array(self.placed.areas, dtype=object)[codes], self.frame.index)
        self.set_aside = self.frame[area.isna()]
        self.area = area.dropna().astype(str)
        self.frame = self.frame[area.notna()]
        if only is None:
            age_columns = self.roles.get("age", [])
            self._drop_totals(non_area_rows.subtotals(self.frame, self.area, age_columns, None))
            self._join_moved_districts()
        else:
            has_codes = len(self._area_columns) == 1 and bool(geography and geography.schemes)
            code_column = self._area_columns[0] if has_codes else None
            self._drop_totals(
                non_area_rows.subtotals(self.frame, self.area, self._text_columns, code_column)
            )

    def _refuse_blank_labels(self) -> None:
        if blank_rows := [int(row) for row, label in self._labels.items() if not all(label)]:
            raise Refusal(
                "{file}, column “{column}”: {count:row has|rows have} values but no area: {rows}. "
                "Fill in the area, or remove each such row.",
                file=self.table.name,
                column=", ".join(self._area_columns),
                count=len(blank_rows),
                rows=first_few(blank_rows, row_number),
            )

    def _drop(self, rows: Iterable[int]) -> None:
        if rows := list(rows):
            self.frame = self.frame.drop(index=rows)
            self.area = self.area.drop(index=rows, errors="ignore")

    def _drop_totals(self, totals: dict[int, str]) -> None:
        self._drop(totals)
        if totals:
            self.notices.append(totals_notice(self.table.name, totals.values()))

    def _keep_rows_of_areas(self, source: TableFile) -> None:
        """Apply the filter, set aside what is no area, and spell out the names that need it."""
        area_columns = self._area_columns
        section_headings: dict[int, str] = {}
        kinds = None
        if (
            self._index
            and self._index.districts
            and area_columns
            and area_columns[-1] in self.table.columns_with_words
        ):
            kinds, is_section_heading = row_order.kinds_of_rows(
                self.frame, area_columns[-1], self._text_columns
            )
            section_headings = as_text(
                self.frame.loc[is_section_heading, area_columns[-1]]
            ).to_dict()
            self._drop(section_headings)
        rows_before = len(self.frame)
        for column in self.values.filters:
            texts = as_text(self.frame[column])
            self.frame = self.frame[
                texts.isin(self.values.texts_passing_filter(column, texts.unique()))
            ]
        if len(self.frame) < rows_before:
            self.notices.append(filtered_out(self.table.name, rows_before - len(self.frame)))
        headings = non_area_rows.headings(self.frame, area_columns, self._index)
        self._drop(headings)
        if heading_texts := [
            text for _, text in sorted((section_headings | headings).items()) if text
        ]:
            self.notices.append(
                set_aside_notice(self.table.name, list(dict.fromkeys(heading_texts)))
            )
        self._drop_totals(non_area_rows.unlabelled_totals(self.frame, area_columns, self._index))
        if kinds is not None:
            names = as_text(self.frame[area_columns[-1]])
            is_answered = [
                label_text(label) in source.matches for label in labels_of(self.frame, area_columns)
            ]
            full_names = row_order.with_prefixes(names, kinds[names.index], self._list_numbers())
            self.frame[area_columns[-1]] = names.where(is_answered, full_names)

    def _list_numbers(self) -> pd.Series:
        """A number for each row, shared by the rows of one year and age."""
        year = self.roles.get("year") or filter(None, [repeated_areas.year_column(self.frame)])
        columns = [*year, *self.roles.get("age", [])]
        if not columns:
            return pd.Series(0, self.frame.index)
        return self.frame.groupby(columns, dropna=False).ngroup()

    def _join_moved_districts(self) -> None:
        """Make one row of the two that a district has after a change of province.

        BPS lists a district under its old and its new province, with dashes under one.
        """
        if not (self._index and self._index.level == "district") or self.area.is_unique:
            return
        ambiguous_areas = {match.area for match in self.placed.matching.matches if match.twin}
        moved_districts = [
            district
            for district in self.area.unique()
            if repeated_areas.has_changed_province(district) and district not in ambiguous_areas
        ]
        rows = self.area[self.area.isin(moved_districts)]
        value_columns = {
            column
            for role, columns in self.roles.items()
            if role not in ("area", "name")
            for column in columns
        }

        def is_empty(column: str, text: str) -> bool:
            return is_missing(text) or self.values.is_unknown(column, text)

        def may_differ(column: str) -> bool:
            is_label = column in self._area_columns or column in self.table.columns_with_words
            return column not in value_columns and (is_label or is_identifier(column))

        second_rows = {}
        for _, pair in rows.groupby([rows, self._list_numbers()[rows.index]]):
            if len(pair) != 2:
                continue
            row = repeated_areas.merged_row(self.frame.loc[pair.index], is_empty, may_differ)
            if row is not None:
                self.frame.loc[pair.index[0]] = row
                second_rows[pair.index[1]] = self._names[pair.iloc[0]]
        self._drop(second_rows)
        if second_rows:
            self.notices.append(
                note(
                    "{file}: listed under both their old and new province, and read once: {areas}.",
                    file=self.table.name,
                    areas=list(dict.fromkeys(second_rows.values())),
                )
            )

    def where(self, row: int) -> Notice:
        """A row's number and area, as a message gives them."""
        if "area" not in self.roles:
            return row_number(row)
        return note("row {row} ({area})", row=str(row), area=self.name_of(row))

    def name_of(self, row: int) -> str:
        return self._names.get(self.area[row]) or label_text(self._labels[row])

    def names_of(self, areas: pd.Index) -> list[str]:
        first_rows = self.area[self.area.isin(areas)].drop_duplicates()
        return [self.name_of(row) for row in first_rows.index]

    def years(self) -> pd.Series | None:
        """Each row's year, if a column has the role `year`."""
        if "year" not in self.roles:
            return None
        texts = self.texts(self.roles["year"][0]).fillna("")
        years = texts.map({text: parse_year(text) for text in texts.unique()})
        self.refuse(years.isna(), "year", note("no year"))
        return years.astype(int)

    def locator(self, texts: pd.Series) -> Locate:
        """A function that gives the first row in which a text stands, for messages."""
        return lambda text: self.where((texts == text).idxmax())

    def numbers(self, column: str, kind: ValueKind = "number") -> pd.Series:
        """A column as numbers, with NaN for missing values. Other text is refused."""
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells) and column not in self.values.recodes:
            return cells.astype(float).replace([np.inf, -np.inf], np.nan)
        texts = as_text(cells)
        return texts.map(
            self.values.parse(column, texts.unique(), kind, self.locator(texts))
        ).astype(float)

    def role(self, role: str, kind: ValueKind = "number") -> pd.Series:
        """The numbers in the column that has a role."""
        self.values.require(role)
        return self.numbers(self.roles[role][0], kind)

    def texts(self, column: str) -> pd.Series:
        """A column as text, with value labels in place of codes and NaN for missing values."""
        texts = as_text(self.frame[column])
        texts = texts.replace(self.table.value_labels.get(column, {}))
        return texts.mask(texts.isin([text for text in texts.unique() if is_missing(text)]))

    def refuse(self, bad: pd.Series, role: str, problem: Notice) -> None:
        """Refuse the table if any row is `bad`, naming the rows and the role's column."""
        if bad.any():
            raise Refusal(
                "{file}, column “{column}”: {problem} in {count:row|rows}: {places}. Correct the "
                "file, or choose another column.",
                file=self.table.name,
                column=self.roles[role][0],
                problem=problem,
                count=int(bad.sum()),
                places=first_few(bad.index[bad], self.where),
            )

    def refuse_repeats(self, remedy: Notice, within: pd.Series | None = None) -> None:
        """Refuse an area that appears twice, or twice for one value of `within`."""
        row_keys = pd.DataFrame({"area": self.area, "within": 0 if within is None else within})
        keys = row_keys.groupby(["area", "within"], dropna=False).ngroup()
        repeated = keys[keys.duplicated(keep=False)]
        if repeated.empty:
            return
        self.values.require("area")
        role_columns = [
            column for role, columns in self.roles.items() if role != "year" for column in columns
        ]
        if question := repeated_areas.question_about_repeats(
            self.table.name, self.frame, keys, role_columns
        ):
            raise question
        rows = repeated.index[repeated == repeated.iloc[0]]
        names = [self._labels[row][-1] for row in rows]
        if self._index and self._index.districts and any(map(is_ambiguous, names)):
            remedy = note(
                "If one of them is another area of that name, write Kabupaten, Kota or Provinsi "
                "before it. {remedy}",
                remedy=remedy,
            )
        raise Refusal(
            "{file}, column “{column}”: {area} appears more than once, in rows {rows}. {remedy}",
            file=self.table.name,
            column=", ".join(self.roles["area"]),
            area=self.name_of(rows[0]),
            rows=[str(row) for row in rows],
            remedy=remedy,
        )
