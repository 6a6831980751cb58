"""Settings that the file itself gives reason to doubt."""

import re

from estimators.indicators import AFR, INDICATORS
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.column_headings import columns_called, heading_words
from fertility_atlas.files.table import Table
from fertility_atlas.surveys.columns.for_checks import MARITAL_STATUS
from fertility_atlas.surveys.columns.lookup import Roles, columns_named
from fertility_atlas.surveys.columns.role_names import guess_role, is_household_number
from fertility_atlas.surveys.columns.year_values import combinations, years_of
from fertility_atlas.surveys.findings import as_level_doubt
from fertility_atlas.surveys.layout import Holds, Request
from fertility_atlas.surveys.programme import Programme
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.scanning.sample_profile import Profile

_NUMBER_WORDS = {
    "satu": "1",
    "dua": "2",
    "tiga": "3",
    "lima": "5",
    "one": "1",
    "two": "2",
    "three": "3",
    "five": "5",
    "twelve": "12",
}
_FEWEST_ROWS = 50  # before a file with no childless woman is refused
_MOST_STRETCH = 1.5  # BPS's own factors stretch a year to 16.5 or 17.5 months
_READING_SETTINGS = {"reference_months", "births_months", "shift_ages", "births", "rse_unit"}
_COUNT = rf"(\d+|{'|'.join(_NUMBER_WORDS)})"
_PERIOD = (
    rf"\b{_COUNT} ?(tahun|thn?|years?|bulan|months?) (terakhir|yang lalu|before|preceding|ago)"
    rf"|(?:last|past|previous) {_COUNT} (years?|months?)"
)


def stacked_rounds_warning(file: str, years: list[int], share_clusters: bool) -> Notice:
    """The warning that a file's rounds were read as one."""
    harm = (
        note(
            "Their rates were pooled, and the margins of error are wrong because the rounds share "
            "cluster numbers."
        )
        if share_clusters
        else note("Their rates were pooled.")
    )
    return warning(
        "{file} holds rounds from {years}. {harm} Give the role “year” a column, or filter the "
        "file to one round.",
        file=file,
        years=list(map(str, years)),
        harm=harm,
    )


def refuse_file_of_births(table: Table) -> None:
    """Refuse a file with a row for each birth, known by the DHS, MICS or IPUMS columns."""
    if columns_named(table, "bidx|midx|bhln|bh4c|kiddobcmc"):
        raise Refusal(
            "{file} has a row for each birth, so women with no birth are missing and the rates "
            "would be wrong. Use the file with a row for each woman. In a DHS, that is the IR "
            "file. In a MICS, it is wm.sav: add this file to it as its births (survey.births).",
            file=table.name,
        )


def refuse_mothers_only(file: str, column: str, profile: Profile) -> None:
    """Refuse a single column of dates that no row leaves empty: it lists births, or mothers."""
    if profile["gave_birth"].all() and profile["count"].sum() >= _FEWEST_ROWS:
        raise Refusal(
            "{file} has a date in “{column}” in every row, so it has a row for each birth or for "
            "each mother. Women with no birth are missing, and the rates would be wrong. Use the "
            "file with a row for each woman. In a DHS, that is the IR file. In a MICS, it is "
            "wm.sav.",
            file=file,
            column=column,
        )


def check_rows_are_women(table: Table, request: Request) -> None:
    """Refuse a file of births before it is read, if the layout needs a row for each woman."""
    if request.layout.women_only and Holds.AGES in request.holds:
        refuse_file_of_births(table)


def _months_in(label: str) -> float | None:
    """The period that a question's label names, as in "births in the last two years"."""
    match = re.search(_PERIOD, heading_words(label))
    if match is None:
        return 12 if re.search("(last|past) year|setahun", heading_words(label)) else None
    count = match[1] or match[4]
    unit = match[2] or match[5]
    months_per_unit = 1 if unit.startswith(("bulan", "month")) else 12
    return int(_NUMBER_WORDS.get(count, count)) * months_per_unit


def _recent_births_warnings(
    table: Table, request: Request, column: str, programme: Programme | None
) -> list[Notice]:
    """Warn of a period other than the question's, and of an AFR from ages left unshifted."""
    survey = request.survey
    warnings = []
    key = "births_months" if "births_months" in request.layout.options else "reference_months"
    months = getattr(survey, key) or request.months
    months_by_column = programme.periods(table) if programme else {}
    months_asked = months_by_column.get(column) or _months_in(table.labels.get(column, ""))
    if months_asked and not months_asked <= months < _MOST_STRETCH * months_asked:
        warnings.append(
            as_level_doubt(
                warning(
                    "{file}: the question in “{column}” covers {asked:month|months}, and it was "
                    "read as {months}, so the rates are {factor:.1f} times what they should be. "
                    "Set the period to {asked:month|months} ({key} = {asked}).",
                    file=table.name,
                    column=column,
                    asked=months_asked,
                    months=months,
                    factor=months_asked / months,
                    key=key,
                )
            )
        )
    if request.indicator == AFR.key and not survey.shift_ages:
        warnings.append(
            as_level_doubt(
                warning(
                    "Ages were not shifted back to the time of the birth. If they are ages at the "
                    "interview, the AFR is too low: by a fifth if the births cover 12 months, and "
                    "by half if they cover 24. Shift the ages back (shift_ages = true)."
                )
            )
        )
    return warnings


def _filter_warnings(table: Table, request: Request, roles: Roles) -> list[Notice]:
    """Warn of a filter on births or marriage: a rate is of all women, asked or not."""
    selective_columns = [
        *roles.get("births", []),
        *roles.get("married", []),
        *columns_called(table, MARITAL_STATUS),
    ]
    return [
        as_level_doubt(
            warning(
                "{file} was filtered on “{column}”. A fertility rate counts all women, including "
                "those who are unmarried or were not asked about births. If the filter left them "
                "out, these rates are too high. Remove the filter, and recode “not asked” to 0.",
                file=table.name,
                column=column,
            )
        )
        for column in table.resolve(list(request.survey.filter))
        if column in selective_columns
    ]


def _pooled_rounds_warnings(table: Table, request: Request, roles: Roles) -> list[Notice]:
    """Warn of an unused column of years. Birth histories show their rounds by their dates."""
    used_columns = {
        *table.resolve(list(request.survey.filter)),
        *(column for columns in roles.values() for column in columns),
    }
    candidates = guess_role(table, "year") or columns_named(table, "v007")
    year_columns = [column for column in candidates if column not in used_columns]
    if "year" in roles or "interview" in roles or not year_columns:
        return []
    years = years_of(table, year_columns[0])
    if len(years) < 2:
        return []
    design = [*roles.get("stratum", []), *roles.get("cluster", [])]
    share_clusters = (
        "cluster" in roles and combinations(table, year_columns + design).duplicated(design).any()
    )
    return [stacked_rounds_warning(table.name, years, bool(share_clusters))]


def _cluster_warnings(table: Table, roles: Roles) -> list[Notice]:
    clusters = roles.get("cluster", [])
    if len(clusters) != 1 or not is_household_number(table, clusters[0]):
        return []
    return [
        warning(
            "{file}: “{column}” numbers households, not clusters, so the margins of error are too "
            "small. Give the role “cluster” the column of the primary sampling unit (PSU).",
            file=table.name,
            column=clusters[0],
        )
    ]


def _ignored_settings_warnings(
    table: Table, request: Request, route: Route, roles: Roles
) -> list[Notice]:
    """Settings that would change the rates of another layout, and change nothing here."""
    settings_in_use = set(request.layout.options)
    is_roster = "births_months" in settings_in_use
    # A programme's settings serve all the samples of a file, of which some may report births.
    if is_roster and "births" not in roles and not request.survey.programme:
        settings_in_use -= {"births_months", "shift_ages"}
    elif is_roster and route.counts_recent_births:
        settings_in_use.discard("reference_months")
    ignored = request.survey.model_dump(
        include=_READING_SETTINGS - settings_in_use, exclude_defaults=True
    )
    notice = warning(
        "Given how {file} is read, {count:setting changes|settings change} nothing: "
        "{keys}. Remove each such setting, or check what a row of the file is (layout).",
        file=table.name,
        count=len(ignored),
        keys=list(ignored),
    )
    return [notice] if ignored else []


def settings_warnings(
    table: Table, request: Request, route: Route, roles: Roles, programme: Programme | None
) -> list[Notice]:
    """The warnings about settings that do not suit a file of microdata."""
    if not request.layout.microdata:
        return []
    warnings = [
        *_pooled_rounds_warnings(table, request, roles),
        *_cluster_warnings(table, roles),
        *_ignored_settings_warnings(table, request, route, roles),
    ]
    if INDICATORS[request.indicator].is_marital:
        return warnings
    if route.counts_recent_births:
        warnings += _recent_births_warnings(table, request, roles["births"][0], programme)
    warnings += _filter_warnings(table, request, roles)
    return warnings + (programme.warnings(table, roles) if programme else [])
