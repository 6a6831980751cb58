"""The direct TFR and AFR of each group, as a run with its column as the area would give them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.direct import rates
from estimators.direct.cells import Cells
from estimators.indicators import AFR, HEADLINE_PAIR
from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.filtered_rows import kept_rows
from fertility_atlas.files.table import Table
from fertility_atlas.files.values import Values
from fertility_atlas.settings.survey import Survey
from fertility_atlas.storage.temporary_files import NoRoom
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.columns.group_codes import GroupColumn, GroupNames
from fertility_atlas.surveys.columns.lookup import columns_named, group_roles
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence
from fertility_atlas.surveys.groups.characteristics import CHARACTERISTICS, WHOLE_PERIOD, Groups
from fertility_atlas.surveys.groups.group_cells import GroupReading, of_roster, of_women
from fertility_atlas.surveys.reading_steps import Reading
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES, programme_of

MOST_GROUPS = 12
_FACTOR = "all_women_factor"
_PRIME_AGES = slice(1, 5)  # 20-39, among the TFR's age groups
# Levels of schooling, by their labels: those that a girl of 15 can have, and those she cannot.
_BY_15 = (
    r".*\b(no|none|never|less|pre|prim\w*|basic|middle|junior|lower|aucun\w*|ningun\w*|tidak|sd|"
    r"smp)\b.*|second\w*|secund\w*|incomplete second\w*"
)
_AFTER_18 = (
    r"(more than|post|above) second.*|(upper |senior )?second\w* complete\w*|complete\w* second.*|"
    r"(higher(?! second)|tertiary|universi|college|diploma|sup.?rieur|superior|sarjana|perguruan).*"
)
_LEAST_REACHED = 0.5  # a level's share of the women at 15-19, over its share at 20-29


def _known(table: Table, characteristic: str, column: str) -> GroupColumn | None:
    """What the file's programme knows of the column."""
    programme = PROGRAMMES.get(programme_of(table) or "")
    for known in programme.groups(table) if programme else ():
        is_usual = group_roles(table, [known]).get(characteristic) == [column]
        if is_usual or column in columns_named(table, known.name):
            return known
    return None


def _with_factor(survey: Survey, table: Table, column: str, known: GroupColumn | None) -> Survey:
    """An ever-married sample needs the all-women factor that was made for these groups."""
    used = table.resolve(survey.columns.get(_FACTOR, []))
    if not used or table.resolve(survey.columns.get("area", [])) == [column]:
        return survey
    if not (factor := columns_named(table, known.factor)[:1] if known and known.factor else []):
        raise Refusal(
            "{file} holds ever-married women alone, and has no all-women factor for “{column}”.",
            file=table.name,
            column=column,
        )
    blanks = {factor[0]: survey.recode[used[0]]} if used[0] in survey.recode else {}
    changes = {"columns": survey.columns | {_FACTOR: factor}, "recode": blanks | survey.recode}
    return survey.model_copy(update=changes)


def _rates(cells: Cells, indicator: str, variance: str, multiplier: float) -> pd.DataFrame:
    """Indexed by the number of the region and group."""
    grouped = rates.GroupedCells(cells, rates.rate_of(indicator))
    found = rates.direct_rates(grouped, variance)
    has_ages = (grouped.area_exposure[:, _PRIME_AGES] > 0).all(axis=1)
    table = pd.DataFrame(
        {
            "indicator": indicator,
            "estimate": multiplier * found["direct"],
            "se": multiplier * np.sqrt(found["variance"]),
            "women": found["women"],
            "is_comparable": found["variance"].notna() & ~found["few_clusters"] & has_ages,
        }
    )
    return table.set_axis(table.index.astype(int)).dropna(subset="estimate").sort_index()


def _out_of_reach(levels: list[str], cells: Cells) -> list[str]:
    """The levels that girls of 15-19 have not reached: by their names, or else by their women."""
    exposure = pd.DataFrame(cells.total(cells.exposure), cells.areas.astype(int), cells.ages)
    exposure = exposure.reindex(index=range(len(levels)), columns=[15, 20, 25], fill_value=0)
    girls, older = exposure[15], exposure[20] + exposure[25]
    is_rare = girls * older.sum() < _LEAST_REACHED * older * girls.sum()
    return [
        level
        for level, rare in zip(levels, is_rare, strict=True)
        if re.fullmatch(_AFTER_18, heading_words(level))
        or (rare and not re.fullmatch(_BY_15, heading_words(level)))
    ]


def _unknown(file: str, column: str, names: GroupNames, women: pd.Series) -> list[Notice]:
    unknown = women[[names.group_of(text) is None for text in women.index]].round()
    if not unknown.sum():
        return []
    codes = [
        note(
            "{reason} ({count})",
            reason=names.code_with_label(text) or note("blank"),
            count=int(count),
        )
        for text, count in unknown[unknown > 0].items()
    ]
    told = note(
        "{file}, column {column}: no group is known for {count:woman|women}, left out of these "
        "groups only: {codes}.",
        file=file,
        column=column,
        count=int(unknown.sum()),
        codes=codes,
    )
    return [replace(told, is_warning=bool(unknown.sum() > 0.05 * women.sum()))]


def _names(main: Reading, column: str, texts: pd.Index, known: GroupColumn | None) -> GroupNames:
    values = Values(main.table, main.survey, main.request.layout.roles)
    names = GroupNames(values, column, texts, known)
    if len(names.order) > MOST_GROUPS:
        raise Refusal(
            "“{column}” has {count} different values. Recode it to at most {most} groups.",
            column=column,
            count=len(names.order),
            most=MOST_GROUPS,
        )
    return names


def _left_out(characteristic: str, reason: Notice) -> Notice:
    told = note(
        "There are no rates by {characteristic}. {reason}",
        characteristic=CHARACTERISTICS[characteristic],
        reason=reason,
    )
    return replace(told, is_warning=reason.is_warning)


def _read(
    main: Reading, characteristic: str, name: str, found: Evidence, every_year: bool
) -> Groups:
    assert found.sample is not None
    table, request = main.table, main.request
    column = table.column(name)
    known = _known(table, characteristic, column)
    rows_by_text = kept_rows(table, main.survey).tally([column]).groupby(level=0).sum()
    names = _names(main, column, rows_by_text.index, known)
    if len(names.order) < 2:  # as in a city, which is no fault
        reason = note("“{column}” has fewer than two groups.", column=column)
        return Groups(notices=(_left_out(characteristic, reason),))
    survey = _with_factor(main.survey, table, column, known)
    survey = survey.model_copy(update={"columns": survey.columns | {characteristic: [column]}})
    reading = GroupReading(main.inputs, replace(request, survey=survey), None, main.life_tables)
    if tabulated := route_of(request).tabulated:
        cells = of_women(tabulated(reading), names, main, found)
    else:
        cells = of_roster(reading, names, main, found)
    women = rows_by_text if request.layout.women_only else cells.women
    notices = _unknown(table.name, column, names, women)
    said = set(map(str, found.notices))
    notices += [told for told in cells.notices if told.is_warning and str(told) not in said]

    whole = cells.periods(pd.Series(0, found.areas.index), every_year)
    by_regions = [([WHOLE_SURVEY], whole)]
    if main.geography and (province := main.geography.areas["province"][found.areas.index]).all():
        numbers, provinces = pd.factorize(province, sort=True)
        if len(provinces) == 1:
            by_regions.append((list(provinces), whole))
        elif survey.columns.get(_FACTOR):
            notices.append(_NO_FACTOR_FOR_PROVINCES)
        else:
            by_province = cells.periods(pd.Series(numbers, province.index), every_year)
            by_regions.append((list(provinces), by_province))
    parts, size = [], len(names.order) + 1
    for regions, periods in by_regions:
        for years_back, of_period in periods.items():
            for indicator in HEADLINE_PAIR:
                rows = _rates(of_period, indicator, found.sample.variance, survey.multiplier)
                rows = rows[rows.index % size < len(names.order)]
                parts.append(
                    rows.assign(
                        characteristic=characteristic,
                        group=np.array(names.order)[rows.index % size],
                        province=np.array(regions)[rows.index // size],
                        years_back=years_back,
                    )
                )
    rows = pd.concat(parts, ignore_index=True)
    if characteristic == "education":
        unreached = _out_of_reach(names.order, whole[WHOLE_PERIOD])
        rows = rows[~((rows["indicator"] == AFR.key) & rows["group"].isin(unreached))]
        notices.append(_STILL_AT_SCHOOL)
    return Groups(rows, tuple(notices))


_NO_FACTOR_FOR_PROVINCES = note(
    "The sample is of ever-married women, and has no all-women factor for a group within a "
    "province. So groups are given for the whole sample only."
)
_STILL_AT_SCHOOL = note(
    "Girls of 15-19 have not finished school, and a birth often ends their schooling. So a gap by "
    "education is not the effect of education, and there is no AFR for a level that few girls of "
    "that age can have reached."
)


def read_groups(
    main: Reading, columns: dict[str, list[str]], found: Evidence, every_year: bool
) -> Groups:
    """`found` is what the `main` reading gave. A characteristic that fails is left out."""
    assert found.sample is not None
    if not (route_of(main.request).tabulated or found.sample.kind == "roster"):
        return Groups()
    tables, notices = [], []
    for characteristic, (column, *others) in columns.items():
        try:
            if others:
                raise Refusal(
                    "The role “{role}” takes one column of {file}. Choose one.",
                    role=characteristic,
                    file=main.table.name,
                )
            groups = _read(main, characteristic, column, found, every_year)
        except NoRoom:
            raise  # it passes, so no remembered answer may hold it
        except Refusal as refusal:
            notices.append(_left_out(characteristic, refusal.notice))
        else:
            if len(groups.table):
                tables.append(groups.table)
            notices += groups.notices
    distinct = tuple({str(notice): notice for notice in notices}.values())
    if not tables:
        return Groups(notices=distinct)
    return Groups(pd.concat(tables, ignore_index=True), distinct)
