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

_NUMBERS = {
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
_READING_SETTINGS = {"reference_months", "births_months", "shift_ages", "births", "rse_unit"}
_COUNT = rf"(\d+|{'|'.join(_NUMBERS)})"
_PERIOD = (
    rf"\b{_COUNT} ?(tahun|thn?|years?|bulan|months?) (terakhir|yang lalu|before|preceding|ago)"
    rf"|(?:last|past|previous) {_COUNT} (years?|months?)"
)


def stacked_rounds(file: str, years: list[int], share_clusters: bool) -> Notice:
    harm = (
        note("They share cluster numbers, so their rates were pooled and the errors are wrong.")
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
    if columns_named(table, "bidx|midx|bhln|bh4c|kiddobcmc"):
        raise _file_of_births(table.name)


def _file_of_births(file: str) -> Refusal:
    return Refusal(
        "{file} has a row for each birth, so women with no birth are missing and the rates would "
        "be wrong. Use the file with a row for each woman: IR of a DHS, or wm.sav of a MICS with "
        "this one as its births (survey.births).",
        file=file,
    )


def refuse_mothers_only(file: str, column: str, profile: Profile) -> None:
    """A single column of dates that no row leaves empty lists births, or mothers."""
    if profile["gave_birth"].all() and profile["count"].sum() >= 50:
        raise Refusal(
            "{file} has a date in “{column}” in every row, so it has a row for each birth or for "
            "each mother. Women with no birth are missing, and the rates would be wrong. Use the "
            "file with a row for each woman: IR of a DHS, or wm.sav of a MICS.",
            file=file,
            column=column,
        )


def check_rows_are_women(table: Table, request: Request) -> None:
    """Before the file is read."""
    if request.layout.women_only and Holds.AGES in request.holds:
        refuse_file_of_births(table)


def _months_in(label: str) -> float | None:
    """The period that a question's label names, as in "births in the last two years"."""
    found = re.search(_PERIOD, heading_words(label))
    if found is None:
        return 12 if re.search("(last|past) year|setahun", heading_words(label)) else None
    count, unit = found[1] or found[4], found[2] or found[5]
    return int(_NUMBERS.get(count, count)) * (1 if unit.startswith(("bulan", "month")) else 12)


def _recent_births(
    table: Table, request: Request, column: str, programme: Programme | None
) -> list[Notice]:
    survey, doubts = request.survey, []
    key = "births_months" if "births_months" in request.layout.options else "reference_months"
    months = getattr(survey, key) or request.months
    asked = (programme.periods(table) if programme else {}).get(column) or _months_in(
        table.labels.get(column, "")
    )
    # BPS's own factors stretch a year to 16.5 or 17.5 months.
    if asked and not asked <= months < 1.5 * asked:
        doubts.append(
            as_level_doubt(
                warning(
                    "{file}: the question in “{column}” covers {asked} months, and it was read as "
                    "{months}, so the rates are {factor:.1f} times what they should be. "
                    "Set {key} = {asked}.",
                    file=table.name,
                    column=column,
                    asked=asked,
                    months=months,
                    factor=asked / months,
                    key=key,
                )
            )
        )
    if request.indicator == AFR.key and not survey.shift_ages:
        doubts.append(
            as_level_doubt(
                warning(
                    "Ages were not shifted back to the time of the birth. If they are ages at the "
                    "interview, the AFR is too low: by a fifth over 12 months, and by half over "
                    "24. Set shift_ages = true."
                )
            )
        )
    return doubts


def _filters(table: Table, request: Request, roles: Roles) -> list[Notice]:
    """A rate is of all women, also of those who were not asked."""
    selective = [
        *roles.get("births", []),
        *roles.get("married", []),
        *columns_called(table, MARITAL_STATUS),
    ]
    return [
        as_level_doubt(
            warning(
                "{file} was filtered on “{column}”. A fertility rate counts all women, also those "
                "who are unmarried or were not asked about births, so these rates are too high. "
                "Remove the filter, and recode “not asked” to 0.",
                file=table.name,
                column=column,
            )
        )
        for column in table.resolve(list(request.survey.filter))
        if column in selective
    ]


def _rounds(table: Table, request: Request, roles: Roles) -> list[Notice]:
    """An unused column of years. Birth histories show their rounds by their own dates."""
    used = {
        *table.resolve(list(request.survey.filter)),
        *(c for own in roles.values() for c in own),
    }
    column = [
        own for own in guess_role(table, "year") or columns_named(table, "v007") if own not in used
    ]
    if (
        "year" in roles
        or "interview" in roles
        or not column
        or len(years := years_of(table, column[0])) < 2
    ):
        return []
    design = [*roles.get("stratum", []), *roles.get("cluster", [])]
    shared = "cluster" in roles and combinations(table, column + design).duplicated(design).any()
    return [stacked_rounds(table.name, years, bool(shared))]


def _design(table: Table, roles: Roles) -> list[Notice]:
    clusters = roles.get("cluster", [])
    if len(clusters) != 1 or not is_household_number(table, clusters[0]):
        return []
    return [
        warning(
            "{file}: “{column}” numbers households, not clusters, so the errors are too small. "
            "Give the role “cluster” the primary sampling unit.",
            file=table.name,
            column=clusters[0],
        )
    ]


def _ignored_settings(table: Table, request: Request, route: Route, roles: Roles) -> list[Notice]:
    """Settings that would change the rates of another layout, and change nothing here."""
    used = set(request.layout.options)
    is_roster = "births_months" in used
    # A programme's settings serve all the samples of a file, of which some may report births.
    if is_roster and "births" not in roles and not request.survey.programme:
        used -= {"births_months", "shift_ages"}
    elif is_roster and route.counts_recent_births:
        used.discard("reference_months")
    given = request.survey.model_dump(include=_READING_SETTINGS - used, exclude_defaults=True)
    told = warning(
        "The way that {file} is read makes no use of these settings, so they change nothing: "
        "{keys}. Remove them, or check the layout.",
        file=table.name,
        keys=list(given),
    )
    return [told] if given else []


def doubts_about(
    table: Table, request: Request, route: Route, roles: Roles, programme: Programme | None
) -> list[Notice]:
    if not request.layout.microdata:
        return []
    doubts = [
        *_rounds(table, request, roles),
        *_design(table, roles),
        *_ignored_settings(table, request, route, roles),
    ]
    if INDICATORS[request.indicator].is_marital:
        return doubts
    if route.counts_recent_births:
        doubts += _recent_births(table, request, roles["births"][0], programme)
    doubts += _filters(table, request, roles)
    return doubts + (programme.warnings(table, roles) if programme else [])
