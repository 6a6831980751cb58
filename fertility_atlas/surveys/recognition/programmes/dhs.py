"""The Demographic and Health Surveys: the women's file (IR), also as IPUMS DHS renames it."""

from dataclasses import dataclass
from functools import partial

from estimators.notices import Notice, warning
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.parsing.numbers import is_missing, parse_number
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.group_codes import QUINTILES, URBAN_RURAL, GroupColumn
from fertility_atlas.surveys.columns.lookup import (
    Roles,
    column_for_each,
    columns_labelled,
    columns_named,
    every_value,
    first_complete_column,
    first_filled_column,
    recode_of_labels,
    sample_values,
)
from fertility_atlas.surveys.findings import as_level_doubt
from fertility_atlas.surveys.programme import Programme, Setup
from fertility_atlas.surveys.recognition.programmes.history_setup import history_setup


@dataclass(frozen=True)
class ColumnPatterns:
    """Patterns for the columns of a women's file. Of several, the first that is filled counts."""

    born: str
    interview: str
    birth_dates: str
    weight: str
    psu: tuple[str, ...]
    gps_cluster: tuple[str, ...]  # as the GPS file numbers them
    stratum: tuple[str, ...]
    ever_married_sample: str
    groups: tuple[GroupColumn, ...]  # an ever-married sample has a factor for each


SCHOOLING = {"0": "no education", "1": "primary", "2": "secondary", "3": "higher"}
RECODE = ColumnPatterns(
    born="v011",
    interview="v008",
    birth_dates=r"b3 ?\d*",
    weight="v005",
    psu=("v021", "v001"),
    gps_cluster=("v001", "v021"),
    stratum=("v022", "v023"),
    ever_married_sample="v020",
    groups=(
        GroupColumn("residence", "v025|v102", URBAN_RURAL, factor="awfactu"),
        GroupColumn("education", "v106", SCHOOLING, factor="awfacte"),
        GroupColumn("wealth", "v190", QUINTILES, factor="awfactw"),
    ),
)


def _marks_of_ever_married(table: Table, names: ColumnPatterns) -> list[str]:
    """The columns which say that the sample is of ever-married women."""
    columns = columns_named(table, names.ever_married_sample) or columns_labelled(
        table, ".*ever married sample.*"
    )
    return [
        column
        for column in columns
        if any(heading_words(text).startswith(("1", "ever")) for text in every_value(table, column))
    ]


def _largest(table: Table, column: str) -> float:
    numbers = map(parse_number, every_value(table, column))
    return max((number.value for number in numbers if number), default=0)


def _factor(table: Table, names: ColumnPatterns, area: list[str], divided: bool) -> list[str]:
    """The all-women factor that suits these areas; none for a sample of all women.

    The regions' factor suits finer areas best. DHS writes it in percent, and IPUMS as a ratio.
    """
    of_domain = [
        group.factor
        for group in names.groups
        if group.factor and area and area == columns_named(table, group.name)
    ]
    of_regions = ["awfactr"] if divided else []
    factor = first_filled_column(table, *of_domain, *of_regions, "awfactt")
    if factor and (
        _marks_of_ever_married(table, names) or _largest(table, factor[0]) not in (1, 100)
    ):
        return factor
    return []


def _factor_of_all_women(table: Table, factor: list[str]) -> dict[str, dict[str, float]]:
    """Stacked beside an ever-married sample, a sample of all women leaves the factor blank."""
    rounds = columns_named(table, "sample|v000|v007|year")[:1]
    if not (factor and rounds):
        return {}
    cells = table.tally([*rounds, *factor]).index.to_frame(index=False)
    blank = cells[factor[0]].map(is_missing).groupby(cells[rounds[0]])
    if blank.all().any() and blank.all().equals(blank.any()):
        return {factor[0]: {"": 100 if _largest(table, factor[0]) >= 100 else 1}}
    return {}


def _cluster(table: Table, names: ColumnPatterns, said: Survey) -> list[str]:
    theirs = [
        heading_words(name)
        for name in (said.clusters.columns if said.clusters else {}).get("cluster", [])
    ]
    if theirs == ["dhsid"] and (by_identifier := first_filled_column(table, "dhsid")):
        return by_identifier
    patterns = (*names.gps_cluster, *names.psu) if theirs == ["dhsclust"] else names.psu
    return first_complete_column(table, *patterns) or first_filled_column(table, *patterns)


def women_setup(table: Table, said: Survey, names: ColumnPatterns) -> Setup:
    area = table.resolve(said.columns.get("area", []))
    married = first_filled_column(table, "v502")
    factor = _factor(table, names, area, bool(area or said.clusters))
    dates = columns_named(table, names.birth_dates)
    if len(dates) > 1 and dates == columns_named(table, r"b3 \d+"):
        dates = ["b3_*"]
    columns = {
        "born": columns_named(table, names.born),
        "interview": columns_named(table, names.interview),
        "birth_dates": [] if said.births else dates,
        "woman": first_filled_column(table, "caseid") if said.births else [],
        "weight": columns_named(table, names.weight),
        "cluster": _cluster(table, names, said),
        "stratum": first_complete_column(table, *names.stratum)
        or column_for_each(table, "v024", "v025"),
        "all_women_factor": factor,
        "married": married,
        "marriage_date": first_filled_column(table, "v509"),
    }
    recode = _factor_of_all_women(table, factor)
    if married:
        recode |= recode_of_labels(table, married[0], {"currently.*": 1, "never.*|formerly.*": 0})
    return history_setup(table, said, columns, recode=recode)


def factor_doubts(table: Table, roles: Roles, names: ColumnPatterns) -> list[Notice]:
    used = roles.get("all_women_factor", [])
    suited = _factor(table, names, roles.get("area", []), "area" in roles)
    if suited and not used:
        return [
            as_level_doubt(
                warning(
                    "{file} holds ever-married women alone, and its all-women factor was not used,"
                    " so the rates are too high. With birth histories, give the role "
                    "“all_women_factor” the column {column}.",
                    file=table.name,
                    column=suited[0],
                )
            )
        ]
    # With a table of clusters, the survey has areas but no column for them.
    for_clusters = "area" not in roles and used == columns_named(table, "awfactr")
    if (
        suited
        and used != suited
        and used[0] in columns_named(table, "awfact[turew]")
        and not for_clusters
    ):
        return [
            warning(
                "{file}: the all-women factor {used} is for other domains than these areas. Give "
                "the role “all_women_factor” the column {column}.",
                file=table.name,
                used=used[0],
                column=suited[0],
            )
        ]
    if not used and (marks := _marks_of_ever_married(table, names)):
        return [
            as_level_doubt(
                warning(
                    "{file} holds ever-married women alone ({column}), and has no all-women "
                    "factor, so the rates are too high. Use a copy that has the columns awfactt "
                    "and awfactr.",
                    file=table.name,
                    column=marks[0],
                )
            )
        ]
    return []


PROGRAMME = Programme(
    "DHS",
    lambda table: len(columns_named(table, "v005|v008|v011")) == 3,
    lambda table, said: {"birth_history": women_setup(table, said, RECODE)},
    lambda table: [regions for regions in (first_filled_column(table, "v024", "v101"),) if regions],
    is_indonesian=lambda table: any(
        text.startswith("ID")
        for v000 in columns_named(table, "v000")
        for text in sample_values(table, v000)
    ),
    periods=lambda table: {
        column: months
        for name, months in (("v238", 36), ("v208", 60))
        for column in columns_named(table, name)
    },
    warnings=partial(factor_doubts, names=RECODE),
    births=lambda table: {
        "woman": first_filled_column(table, "caseid"),
        "birth_date": first_filled_column(table, "b3"),
    },
    has_gps_file=True,
    usual_columns=r"v00[01578]|v011|v02[0-5]|v106|v190|v50[29]|b3 \d+|awfact[turew]",
    groups=lambda _table: RECODE.groups,
)
