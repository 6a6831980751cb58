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
STANDARD_RECODE = ColumnPatterns(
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


def _ever_married_flags(table: Table, patterns: ColumnPatterns) -> list[str]:
    """The columns which say that the sample is of ever-married women."""
    columns = columns_named(table, patterns.ever_married_sample) or columns_labelled(
        table, ".*ever married sample.*"
    )
    return [
        column
        for column in columns
        if any(heading_words(text).startswith(("1", "ever")) for text in every_value(table, column))
    ]


def _largest_value(table: Table, column: str) -> float:
    numbers = map(parse_number, every_value(table, column))
    return max((number.value for number in numbers if number), default=0)


def _suitable_factor(
    table: Table, patterns: ColumnPatterns, area: list[str], has_areas: bool
) -> list[str]:
    """The all-women factor that suits these areas; none for a sample of all women.

    The regions' factor suits finer areas best. DHS writes it in percent, and IPUMS as a ratio.
    """
    domain_factors = [
        group.factor
        for group in patterns.groups
        if group.factor and area and area == columns_named(table, group.name)
    ]
    region_factors = ["awfactr"] if has_areas else []
    factor = first_filled_column(table, *domain_factors, *region_factors, "awfactt")
    if factor and (
        _ever_married_flags(table, patterns) or _largest_value(table, factor[0]) not in (1, 100)
    ):
        return factor
    return []


def _blank_factor_recode(table: Table, factor: list[str]) -> dict[str, dict[str, float]]:
    """A recode of blank all-women factors to 1 (or 100%), where whole samples lack the factor.

    Stacked beside an ever-married sample, a sample of all women leaves the factor blank.
    """
    rounds = columns_named(table, "sample|v000|v007|year")[:1]
    if not (factor and rounds):
        return {}
    cells = table.tally([*rounds, *factor]).index.to_frame(index=False)
    is_blank_by_round = cells[factor[0]].map(is_missing).groupby(cells[rounds[0]])
    if is_blank_by_round.all().any() and is_blank_by_round.all().equals(is_blank_by_round.any()):
        return {factor[0]: {"": 100 if _largest_value(table, factor[0]) >= 100 else 1}}
    return {}


def _cluster(table: Table, patterns: ColumnPatterns, survey: Survey) -> list[str]:
    """The column of clusters: the one that matches the GPS file, if the survey has one."""
    gps_roles = survey.clusters.columns if survey.clusters else {}
    gps_headings = [heading_words(name) for name in gps_roles.get("cluster", [])]
    if gps_headings == ["dhsid"] and (by_identifier := first_filled_column(table, "dhsid")):
        return by_identifier
    preferred = (
        (*patterns.gps_cluster, *patterns.psu) if gps_headings == ["dhsclust"] else patterns.psu
    )
    return first_complete_column(table, *preferred) or first_filled_column(table, *preferred)


def women_setup(table: Table, survey: Survey, patterns: ColumnPatterns) -> Setup:
    """The settings that read a women's file as birth histories."""
    area = table.resolve(survey.columns.get("area", []))
    married = first_filled_column(table, "v502")
    factor = _suitable_factor(table, patterns, area, has_areas=bool(area or survey.clusters))
    dates = columns_named(table, patterns.birth_dates)
    if len(dates) > 1 and dates == columns_named(table, r"b3 \d+"):
        dates = ["b3_*"]
    columns = {
        "born": columns_named(table, patterns.born),
        "interview": columns_named(table, patterns.interview),
        "birth_dates": [] if survey.births else dates,
        "woman": first_filled_column(table, "caseid") if survey.births else [],
        "weight": columns_named(table, patterns.weight),
        "cluster": _cluster(table, patterns, survey),
        "stratum": first_complete_column(table, *patterns.stratum)
        or column_for_each(table, "v024", "v025"),
        "all_women_factor": factor,
        "married": married,
        "marriage_date": first_filled_column(table, "v509"),
    }
    recode = _blank_factor_recode(table, factor)
    if married:
        recode |= recode_of_labels(table, married[0], {"currently.*": 1, "never.*|formerly.*": 0})
    return history_setup(table, survey, columns, recode=recode)


def factor_warnings(table: Table, roles: Roles, patterns: ColumnPatterns) -> list[Notice]:
    """Warn of an ever-married sample whose all-women factor is absent, unused or the wrong one."""
    factor_used = roles.get("all_women_factor", [])
    suitable = _suitable_factor(table, patterns, roles.get("area", []), has_areas="area" in roles)
    if suitable and not factor_used:
        return [
            as_level_doubt(
                warning(
                    "{file} holds ever-married women alone, and its all-women factor was not used,"
                    " so the rates are too high. With birth histories, give the role "
                    "“all_women_factor” the column {column}.",
                    file=table.name,
                    column=suitable[0],
                )
            )
        ]
    # With a table of clusters, the survey has areas but no column for them.
    for_clusters = "area" not in roles and factor_used == columns_named(table, "awfactr")
    if (
        suitable
        and factor_used != suitable
        and factor_used[0] in columns_named(table, "awfact[turew]")
        and not for_clusters
    ):
        return [
            warning(
                "{file}: the all-women factor {used} was worked out for other groups of women, "
                "and does not suit these areas. Give the role “all_women_factor” the column "
                "{column}.",
                file=table.name,
                used=factor_used[0],
                column=suitable[0],
            )
        ]
    if not factor_used and (flags := _ever_married_flags(table, patterns)):
        return [
            as_level_doubt(
                warning(
                    "{file} holds ever-married women alone ({column}), and has no all-women "
                    "factor, so the rates are too high. Use a copy that has the columns awfactt "
                    "and awfactr.",
                    file=table.name,
                    column=flags[0],
                )
            )
        ]
    return []


def _areas(table: Table) -> list[list[str]]:
    regions = first_filled_column(table, "v024", "v101")
    return [regions] if regions else []


PROGRAMME = Programme(
    label="DHS",
    matches=lambda table: len(columns_named(table, "v005|v008|v011")) == 3,
    setups=lambda table, survey: {"birth_history": women_setup(table, survey, STANDARD_RECODE)},
    areas=_areas,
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
    warnings=partial(factor_warnings, patterns=STANDARD_RECODE),
    births=lambda table: {
        "woman": first_filled_column(table, "caseid"),
        "birth_date": first_filled_column(table, "b3"),
    },
    has_gps_file=True,
    usual_columns=r"v00[01578]|v011|v02[0-5]|v106|v190|v50[29]|b3 \d+|awfact[turew]",
    groups=lambda _table: STANDARD_RECODE.groups,
)
