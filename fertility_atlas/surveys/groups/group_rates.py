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
from fertility_atlas.files.parsed_columns import Values
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.storage.temporary_files import NoRoom
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.columns.group_codes import GroupColumn, GroupNames
from fertility_atlas.surveys.columns.lookup import columns_named, group_roles
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence
from fertility_atlas.surveys.groups.characteristics import CHARACTERISTICS, WHOLE_PERIOD, GroupRates
from fertility_atlas.surveys.groups.group_cells import (
    GroupReading,
    cells_from_roster,
    cells_from_women,
)
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES, programme_of
from fertility_atlas.surveys.route_steps import Reading

MOST_GROUPS = 12
_NOTABLE_UNKNOWN_SHARE = 0.05  # of the women; more with no group get a warning
_FACTOR_ROLE = "all_women_factor"
_PRIME_AGES = slice(1, 5)  # 20-39, among the TFR's age groups
# Levels of schooling, by their labels: those that a girl of 15 can have, and those she cannot.
_REACHED_BY_15 = (
    r".*\b(no|none|never|less|pre|prim\w*|basic|middle|junior|lower|aucun\w*|ningun\w*|tidak|sd|"
    r"smp)\b.*|second\w*|secund\w*|incomplete second\w*"
)
_REACHED_AFTER_18 = (
    r"(more than|post|above) second.*|(upper |senior )?second\w* complete\w*|complete\w* second.*|"
    r"(higher(?! second)|tertiary|universi|college|diploma|sup.?rieur|superior|sarjana|perguruan).*"
)
_LEAST_REACHED = 0.5  # a level's share of the women at 15-19, over its share at 20-29


def _programme_column(table: Table, characteristic: str, column: str) -> GroupColumn | None:
    """What the file's programme knows of the column."""
    programme = PROGRAMMES.get(programme_of(table) or "")
    for standard_column in programme.groups(table) if programme else ():
        is_usual = group_roles(table, [standard_column]).get(characteristic) == [column]
        if is_usual or column in columns_named(table, standard_column.name):
            return standard_column
    return None


def _with_group_factor(
    survey: Survey, table: Table, column: str, standard_column: GroupColumn | None
) -> Survey:
    """The survey with these groups' all-women factor, if it is of ever-married women."""
    main_factor = table.resolve(survey.columns.get(_FACTOR_ROLE, []))
    if not main_factor or table.resolve(survey.columns.get("area", [])) == [column]:
        return survey
    factor = []
    if standard_column and standard_column.factor:
        factor = columns_named(table, standard_column.factor)[:1]
    if not factor:
        raise Refusal(
            "{file} holds ever-married women alone, and has no all-women factor for “{column}”.",
            file=table.name,
            column=column,
        )
    factor_recode = (
        {factor[0]: survey.recode[main_factor[0]]} if main_factor[0] in survey.recode else {}
    )
    changes = {
        "columns": survey.columns | {_FACTOR_ROLE: factor},
        "recode": factor_recode | survey.recode,
    }
    return survey.model_copy(update=changes)


def _direct_rates(cells: Cells, indicator: str, variance: str, multiplier: float) -> pd.DataFrame:
    """An indicator's direct rates, indexed by the number of the region and group."""
    grouped = rates.GroupedCells(cells, rates.rate_of(indicator))
    direct = rates.direct_rates(grouped, variance)
    has_ages = (grouped.area_exposure[:, _PRIME_AGES] > 0).all(axis=1)
    table = pd.DataFrame(
        {
            "indicator": indicator,
            "estimate": multiplier * direct["direct"],
            "se": multiplier * np.sqrt(direct["variance"]),
            "women": direct["women"],
            "is_comparable": direct["variance"].notna() & ~direct["few_clusters"] & has_ages,
        }
    )
    return table.set_axis(table.index.astype(int)).dropna(subset="estimate").sort_index()


def _levels_out_of_reach(levels: list[str], cells: Cells) -> list[str]:
    """The levels that girls of 15-19 have not reached: by their names, or else by their women."""
    exposure = pd.DataFrame(cells.total(cells.exposure), cells.areas.astype(int), cells.ages)
    exposure = exposure.reindex(index=range(len(levels)), columns=[15, 20, 25], fill_value=0)
    girls = exposure[15]
    older = exposure[20] + exposure[25]
    is_rare = girls * older.sum() < _LEAST_REACHED * older * girls.sum()
    return [
        level
        for level, rare in zip(levels, is_rare, strict=True)
        if re.fullmatch(_REACHED_AFTER_18, heading_words(level))
        or (rare and not re.fullmatch(_REACHED_BY_15, heading_words(level)))
    ]


def _unknown_group_notices(
    file: str, column: str, names: GroupNames, women: pd.Series
) -> list[Notice]:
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
    notice = note(
        "{file}, column {column}: no group is known for {count:woman|women}: {codes}. Such women "
        "are left out of the rates by this column, and count in all other rates.",
        file=file,
        column=column,
        count=int(unknown.sum()),
        codes=codes,
    )
    are_many = bool(unknown.sum() > _NOTABLE_UNKNOWN_SHARE * women.sum())
    return [replace(notice, is_warning=are_many)]


def _group_names(
    main_reading: Reading, column: str, texts: pd.Index, standard_column: GroupColumn | None
) -> GroupNames:
    values = Values(main_reading.table, main_reading.survey, main_reading.request.layout.roles)
    names = GroupNames(values, column, texts, standard_column)
    if len(names.order) > MOST_GROUPS:
        raise Refusal(
            "“{column}” has {count} different values. Recode it to at most {most} groups.",
            column=column,
            count=len(names.order),
            most=MOST_GROUPS,
        )
    return names


def _no_rates_notice(characteristic: str, reason: Notice) -> Notice:
    notice = note(
        "There are no rates by {characteristic}. {reason}",
        characteristic=CHARACTERISTICS[characteristic],
        reason=reason,
    )
    return replace(notice, is_warning=reason.is_warning)


def _new_warnings(notices: list[Notice], evidence: Evidence) -> list[Notice]:
    """The warnings that the main analysis has not given already."""
    reported = set(map(str, evidence.notices))
    return [notice for notice in notices if notice.is_warning and str(notice) not in reported]


def _rates_table(
    cells_by_period: dict[int, Cells],
    regions: list[str],
    characteristic: str,
    groups: list[str],
    variance: str,
    multiplier: float,
) -> pd.DataFrame:
    """The TFR and AFR of each period, region and group, less those of the unknown group."""
    slots_per_region = len(groups) + 1
    tables = []
    for years_back, cells in cells_by_period.items():
        for indicator in HEADLINE_PAIR:
            rows = _direct_rates(cells, indicator, variance, multiplier)
            rows = rows[rows.index % slots_per_region < len(groups)]
            tables.append(
                rows.assign(
                    characteristic=characteristic,
                    group=np.array(groups)[rows.index % slots_per_region],
                    province=np.array(regions)[rows.index // slots_per_region],
                    years_back=years_back,
                )
            )
    return pd.concat(tables, ignore_index=True)


def _read_characteristic(
    main_reading: Reading, characteristic: str, name: str, evidence: Evidence, every_year: bool
) -> GroupRates:
    assert evidence.sample is not None
    variance = evidence.sample.variance
    table = main_reading.table
    request = main_reading.request
    column = table.column(name)
    standard_column = _programme_column(table, characteristic, column)
    rows_by_text = kept_rows(table, main_reading.survey).tally([column]).groupby(level=0).sum()
    names = _group_names(main_reading, column, rows_by_text.index, standard_column)
    if len(names.order) < 2:  # as in a city, which is no fault
        reason = note("“{column}” has fewer than two groups.", column=column)
        return GroupRates(notices=(_no_rates_notice(characteristic, reason),))
    survey = _with_group_factor(main_reading.survey, table, column, standard_column)
    survey = survey.model_copy(update={"columns": survey.columns | {characteristic: [column]}})
    reading = GroupReading(
        main_reading.inputs, replace(request, survey=survey), None, main_reading.life_tables
    )
    if tabulated := route_of(request).tabulated:
        cells = cells_from_women(tabulated(reading), names, main_reading, evidence)
    else:
        cells = cells_from_roster(reading, names, main_reading, evidence)
    women = rows_by_text if request.layout.women_only else cells.women
    notices = _unknown_group_notices(table.name, column, names, women)
    notices += _new_warnings(cells.notices, evidence)

    whole_sample = cells.periods(pd.Series(0, evidence.areas.index), every_year)
    by_regions = [([WHOLE_SURVEY], whole_sample)]
    geography = main_reading.geography
    province = geography.areas["province"][evidence.areas.index] if geography else None
    if province is not None and province.all():
        numbers, provinces = pd.factorize(province, sort=True)
        if len(provinces) == 1:
            by_regions.append((list(provinces), whole_sample))
        elif survey.columns.get(_FACTOR_ROLE):
            notices.append(_NO_FACTOR_FOR_PROVINCES)
        else:
            by_province = cells.periods(pd.Series(numbers, province.index), every_year)
            by_regions.append((list(provinces), by_province))
    tables = [
        _rates_table(periods, regions, characteristic, names.order, variance, survey.multiplier)
        for regions, periods in by_regions
    ]
    rows = pd.concat(tables, ignore_index=True)
    if characteristic == "education":
        unreached = _levels_out_of_reach(names.order, whole_sample[WHOLE_PERIOD])
        rows = rows[~((rows["indicator"] == AFR.key) & rows["group"].isin(unreached))]
        notices.append(_STILL_AT_SCHOOL)
    return GroupRates(rows, tuple(notices))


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
    main_reading: Reading, columns: dict[str, list[str]], evidence: Evidence, every_year: bool
) -> GroupRates:
    """Read the direct rates by each characteristic in `columns`, leaving out one that fails.

    `evidence` is what the `main_reading` gave.
    """
    assert evidence.sample is not None
    if not (route_of(main_reading.request).tabulated or evidence.sample.kind == "roster"):
        return GroupRates()
    tables, notices = [], []
    for characteristic, (column, *extra_columns) in columns.items():
        try:
            if extra_columns:
                raise Refusal(
                    "The role “{role}” takes one column of {file}. Choose one.",
                    role=characteristic,
                    file=main_reading.table.name,
                )
            groups = _read_characteristic(
                main_reading, characteristic, column, evidence, every_year
            )
        except NoRoom:
            raise  # it passes, so no remembered answer may hold it
        except Refusal as refusal:
            notices.append(_no_rates_notice(characteristic, refusal.notice))
        else:
            if len(groups.table):
                tables.append(groups.table)
            notices += groups.notices
    distinct_notices = tuple({str(notice): notice for notice in notices}.values())
    if not tables:
        return GroupRates(notices=distinct_notices)
    return GroupRates(pd.concat(tables, ignore_index=True), distinct_notices)
