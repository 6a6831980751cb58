"""IPUMS extracts: censuses of persons (International and USA), and women of IPUMS DHS."""

import re

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.parsing.numbers import is_missing
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.group_codes import QUINTILES, URBAN_RURAL, GroupColumn
from fertility_atlas.surveys.columns.lookup import (
    Roles,
    columns_named,
    every_value,
    first_filled_column,
    recode_of_labels,
    words_in,
)
from fertility_atlas.surveys.programme import SEXES, Programme, Setup
from fertility_atlas.surveys.recognition.programmes import dhs
from fertility_atlas.surveys.stacked_files.countries import are_countries_the_areas
from fertility_atlas.surveys.stacked_files.unasked_samples import samples_without

# Births in the last year. "Not in universe" was not asked, and so had no birth. A woman whose
# answer is unknown (8) has an impossible number of births, and is left out with a warning.
_BIRTH_RECODES = {"birthslyr": {"9": 0, "": 0}, "fertyr": {"0": 0, "1": 0, "2": 1, "": 0}}
_UNKNOWN = "(unknown|not reported|missing|suppressed|don t know).*"
_BIRTH_LABELS = {"no|none|niu.*|not in universe.*": 0, "yes": 1, _UNKNOWN: 8}
_UNKNOWN_AGE = 999
_UNKNOWN_SEX = 9
_NO_CHILD = ("9998", "9999")
_GEOGRAPHY_LEVELS = (
    r"geo2 [a-z]{2}\d*",
    "geolev2",
    r"geo1 [a-z]{2}\d*",
    "geolev1",
    r"geo [a-z]{2}[\d ]+",
    "statefip",
)
_DHS_PATTERNS = dhs.ColumnPatterns(
    born="dobcmc",
    interview="intdatecmc",
    birth_dates=r"kiddobcmc ?\d+",
    weight="perweight",
    psu=("idhspsu", "psu", "dhsid", "clusterno"),
    gps_cluster=("clusterno", "psu"),
    stratum=("idhsstrata", "strata"),
    ever_married_sample="v020|e(ver)?mar(ried)?samp(le)?",
    groups=(
        GroupColumn("residence", "urban", URBAN_RURAL, factor="awfactu"),
        GroupColumn("education", "educlvl", dhs.SCHOOLING, factor="awfacte"),
        GroupColumn("wealth", "wealthq", QUINTILES, factor="awfactw"),
    ),
)
_ATTAINMENT = {
    "1": "less than primary completed",
    "2": "primary completed",
    "3": "secondary completed",
    "4": "university completed",
}
_CENSUS_GROUPS = (
    GroupColumn("residence", "urban", {"1": "rural", "2": "urban"}),  # the reverse of IPUMS DHS
    GroupColumn("education", "edattain", _ATTAINMENT),
)


def _is_census(table: Table) -> bool:
    return len(columns_named(table, "perwt|age|sex")) == 3 and bool(
        columns_named(table, "serial|pernum|momloc|birthslyr|fertyr")
    )


def _is_dhs(table: Table) -> bool:
    return len(columns_named(table, "perweight|intdatecmc|dobcmc")) == 3


def _history_setups(table: Table, survey: Survey) -> dict[str, Setup]:
    dates = columns_named(table, _DHS_PATTERNS.birth_dates)
    # The last column is nearly all "not in universe", in whichever words the extract has them.
    no_child = [
        *_NO_CHILD,
        *sorted({word for date in dates[-1:] for word in words_in(table, date)}),
    ]
    setup = dhs.women_setup(table, survey, _DHS_PATTERNS)
    setup["missing"] = dict.fromkeys(dates, no_child)
    return {"birth_history": setup}


def _codes_of_labels(table: Table, column: str, meanings: dict[str, int]) -> dict[str, float]:
    """The code of each label in a column.

    A label that has none of the `meanings` gives its number, as "4+" and "2 years" do.
    """
    numbered = {
        text: float(number[0])
        for text in sorted(words_in(table, column))
        if (number := re.match(r"\d+", heading_words(text)))
    }
    return numbered | recode_of_labels(table, column, meanings).get(column, {})


def _recodes(table: Table, roles: Roles) -> dict[str, dict[str, float]]:
    meanings = {
        "sex": SEXES | {_UNKNOWN: _UNKNOWN_SEX},
        "age": {"(less than|under) (1|one).*": 0, _UNKNOWN: _UNKNOWN_AGE},
        "mother_line": {"no.*": 0},
        "births": _BIRTH_LABELS,
    }
    recodes = {
        column: _BIRTH_RECODES.get(column.lower(), {}) | _codes_of_labels(table, column, labels)
        for role, labels in meanings.items()
        for column in roles[role]
    }
    return {column: rule for column, rule in recodes.items() if rule}


def _samples_asked(table: Table, question: str) -> set[str]:
    if not (years := first_filled_column(table, "year")):
        return {""}
    return every_value(table, years[0]) - set(samples_without(table, years[0], question))


def _best_question(table: Table, pattern: str) -> list[str]:
    """Of the columns that are filled, the one that most samples asked."""
    columns = [
        column
        for column in columns_named(table, pattern)
        if first_filled_column(table, heading_words(column))
    ]
    return sorted(columns, key=lambda column: -len(_samples_asked(table, column)))[:1]


def _nothing_on_births(table: Table) -> Refusal:
    """The refusal of an extract that gives no births. It asks only for what the extract lacks."""
    blank_columns = [
        column
        for column in columns_named(table, "momloc|birthslyr|fertyr")
        if not first_filled_column(table, heading_words(column))
    ]
    if blank_columns:
        return Refusal(
            "{file} has {columns}, but with no answer in any row: its samples did not ask. Make "
            "an extract with another sample, or with another of MOMLOC, BIRTHSLYR and FERTYR.",
            file=table.name,
            columns=blank_columns,
        )
    missing_columns = [
        name
        for name in ("SERIAL", "PERNUM", "MOMLOC")
        if not first_filled_column(table, name.lower())
    ]
    return Refusal(
        "{file} is an IPUMS extract that gives no births. Add {columns} to link children to their "
        "mothers, or add BIRTHSLYR (FERTYR in IPUMS USA).",
        file=table.name,
        columns=missing_columns,
    )


def _census_setups(table: Table, survey: Survey) -> dict[str, Setup]:
    # One pass over the file, from which each question about these columns is then answered.
    table.tally(columns_named(table, "year|sex|age|momloc|birthslyr|fertyr"))
    year = [] if are_countries_the_areas(table, survey) else first_filled_column(table, "year")
    roles = {
        "household": first_filled_column(table, "serial"),
        "line": first_filled_column(table, "pernum"),
        "sex": columns_named(table, "sex"),
        "age": columns_named(table, "age"),
        "mother_line": _best_question(table, "momloc"),
        "births": _best_question(table, "|".join(_BIRTH_RECODES)),
        "weight": columns_named(table, "perwt"),
        "year": year,
    }
    recodes = _recodes(table, roles)
    (sex,) = roles["sex"]
    common: Setup = {
        "columns": roles,
        "missing": {column: [str(_UNKNOWN_AGE)] for column in roles["age"]},
        "recode": recodes,
        "invalid_rows": "leave_out",
        "shift_ages": bool(roles["births"]),
    }
    setups: dict[str, Setup] = {}
    if all(roles[role] for role in ("household", "line", "mother_line")):
        setups["household_roster"] = common
    if roles["births"]:
        female = [text for text, code in recodes.get(sex, {}).items() if code == 2] or ["2"]
        setups["women"] = common | {"filter": {sex: female}}
    if not setups:
        raise _nothing_on_births(table)
    if len(setups) == 2:
        samples_with_links = _samples_asked(table, roles["mother_line"][0])
        samples_with_births = _samples_asked(table, roles["births"][0])
        # Without the sons, children cannot be counted; women still report their births.
        if len(samples_with_births) > len(samples_with_links) or len(every_value(table, sex)) == 1:
            return {"women": setups["women"]} | setups
    return setups


def _share_of_samples_filled(table: Table, column: str) -> float:
    samples = columns_named(table, "sample") or columns_named(table, "year")
    if not samples or len(every_value(table, samples[0])) == 1:
        return 1
    cells = table.tally([samples[0], column]).index.to_frame(index=False)
    return float((~cells[column].map(is_missing)).groupby(cells[samples[0]]).any().mean())


def _areas(table: Table) -> list[list[str]]:
    """The geographies that every sample has, the finest first. Each census has its own too."""
    columns = [column for level in _GEOGRAPHY_LEVELS for column in columns_named(table, level)]
    shares = {
        column: _share_of_samples_filled(table, column)
        for column in columns
        if first_filled_column(table, heading_words(column))
    }
    return [[column] for column, share in shares.items() if share == 1]


def _notices(table: Table, roles: Roles) -> list[Notice]:
    if _is_dhs(table):
        return dhs.factor_warnings(table, roles, _DHS_PATTERNS)
    if "area" in roles or not columns_named(table, "|".join(_GEOGRAPHY_LEVELS)) or _areas(table):
        return []
    return [
        note(
            "{file} has no geography that is filled in every sample, so it was read as one area. "
            "Make an extract with GEOLEV1 or GEOLEV2, or filter it to one year.",
            file=table.name,
        )
    ]


def _setups(table: Table, survey: Survey) -> dict[str, Setup]:
    return _history_setups(table, survey) if _is_dhs(table) else _census_setups(table, survey)


PROGRAMME = Programme(
    label="IPUMS",
    matches=lambda table: _is_census(table) or _is_dhs(table),
    setups=_setups,
    areas=_areas,
    periods=lambda table: dict.fromkeys(columns_named(table, "|".join(_BIRTH_RECODES)), 12),
    warnings=_notices,
    groups=lambda table: _DHS_PATTERNS.groups if _is_dhs(table) else _CENSUS_GROUPS,
    usual_columns="country|year|sample|serial|pernum|perwt|age|sex|momloc|birthslyr|fertyr"
    "|geolev[12]|urban|edattain",
)
