"""A row is an area, with its count of births."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.direct import rates
from estimators.indicators import AFR, ALL_BIRTHS, GFR, INDICATORS, Indicator, measure_named
from estimators.notices import N_, Notice, Refusal, warning
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys.columns.role_names import candidate_columns
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence
from fertility_atlas.surveys.layout import Holds, Layout, Request
from fertility_atlas.surveys.method_account import from_sums
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.summed_tables.counts_and_ages import (
    ONE_ROW,
    births_and_denominator,
    ignored_settings,
    not_negative,
)
from fertility_atlas.surveys.summed_tables.denominators import tell_of_blank_births, women_for
from fertility_atlas.surveys.summed_tables.which_rate import mothers_ages_named
from fertility_atlas.surveys.summed_tables.whose_births import PossibleRates, whose_births

_ABOVE_ZERO = 1e-300  # in place of a denominator of zero


def read_counts(rows: Rows) -> pd.DataFrame:
    """The `births` of each area, and its `exposure` or `expected` births or both."""
    rows.refuse_repeats(ONE_ROW)
    rows.values.require("exposure", "expected")
    table = {}
    for role in rows.roles.keys() & {"exposure", "expected"}:
        table["births"], table[role] = births_and_denominator(rows, role)
    return pd.DataFrame(table).set_axis(pd.Index(rows.area))


def from_counts(counts: pd.DataFrame, as_rate: bool, multiplier: float) -> Evidence:
    """The evidence of counts: births y over expected births e, with the variance y/e².

    With `as_rate`, that ratio is multiplied by the overall rate per 1,000.
    """
    births, exposure = counts["births"], counts.get("exposure")
    if "expected" in counts:
        expected = counts["expected"]
    else:
        expected = exposure * births.sum() / max(exposure.sum(), _ABOVE_ZERO)
    scale = multiplier
    if as_rate:
        scale *= _per_1000(expected, exposure)
    relative = rates.ratio(births.to_numpy(), expected.to_numpy())
    size = expected if exposure is None else exposure
    areas = pd.DataFrame(
        {
            "direct": pd.Series(scale * relative, counts.index).where(size > 0),
            "variance": (scale**2 * births / expected**2).where(births > 0),
            "women": np.nan if exposure is None else exposure,
            "size": size,
            "relative": relative,
            "expected": expected,
        }
    )
    level = scale * births.sum() / expected.sum() if births.any() else 0.0
    return Evidence(
        areas, scale, tables={"totals": pd.DataFrame({"group": [WHOLE_SURVEY], "direct": [level]})}
    )


def _per_1000(births: pd.Series, women: pd.Series) -> float:
    return float(1000 * births.sum() / max(women.sum(), _ABOVE_ZERO))


def _with_women_from_elsewhere(rows: Rows, request: Request) -> tuple[pd.DataFrame, str]:
    """The counts, with their exposure from a table of people; and the measure that they give."""
    rows.refuse_repeats(ONE_ROW)
    births = not_negative(rows, "births").set_axis(pd.Index(rows.area))
    tell_of_blank_births(rows, births.index[births.isna()])
    women = women_for(rows, request, births.dropna().index)
    births = births[women.index]
    rate = PossibleRates(
        adolescents=_per_1000(births, women[15]),
        all_ages=_per_1000(births, women.loc[:, 15:].sum(axis=1)),
    )
    measure, notices = whose_births(request, rows, rate)
    rows.notices += notices
    age_groups = measure_named(measure).age_groups
    exposure = women.loc[:, age_groups[0] : age_groups[-1]].sum(axis=1)
    if not exposure.any():
        raise Refusal(
            "{file} needs the number of girls aged 10-14, which the table of people lacks. Use "
            "one with all ages.",
            file=rows.table.name,
        )
    return pd.DataFrame({"births": births, "exposure": exposure}), measure


def _exposure_warnings(rows: Rows, measure: str) -> list[Notice]:
    """A warning of a column of women that does not seem to count the women of this rate."""
    column = rows.roles["exposure"][0]
    file = rows.table.name
    if column in candidate_columns(rows.table, "population"):
        return [
            warning(
                "{file}: “{column}” was taken to count women. If it counts all people, these are "
                "crude birth rates, which are far lower. Take the women from another column, or "
                "from a table of people by age and sex.",
                file=file,
                column=column,
            )
        ]
    if measure == AFR.key and mothers_ages_named(rows.table, [column]) == "all":
        return [
            warning(
                "{file}: “{column}” seems to count women of all childbearing ages, but was read as "
                "those aged 15-19. If these are all births, choose the GFR.",
                file=file,
                column=column,
            )
        ]
    return []


def _read(reading: Reading) -> Evidence:
    rows = reading.rows()
    request = reading.request
    rows.notices += ignored_settings(request)
    if INDICATORS[request.indicator].is_relative:
        return from_counts(read_counts(rows), as_rate=False, multiplier=request.survey.multiplier)
    if request.survey.indicator:
        request.require_layout_gives(request.survey.indicator)
    rows.values.require("births")
    if "exposure" in rows.roles:
        counts = read_counts(rows)
        rate = _per_1000(counts["births"], counts["exposure"])
        measure, notices = whose_births(
            request, rows, PossibleRates(rate, rate), counts["exposure"]
        )
        rows.notices += [*notices, *_exposure_warnings(rows, measure)]
    else:
        counts, measure = _with_women_from_elsewhere(rows, request)
    # The figures are then checked as those of this indicator.
    reading.indicator = GFR.key if measure == ALL_BIRTHS.key else measure
    evidence = from_counts(counts, as_rate=True, multiplier=request.survey.multiplier)
    return replace(evidence, measure=None if measure == request.indicator else measure)


def _follows_from_counts(indicator: Indicator) -> bool:
    """Whether a count with no ages gives it. Its births are those of teenagers or of all women."""
    if indicator.is_relative:
        return True
    if indicator.sums_ages or not indicator.is_of_all_women:
        return False
    return indicator.counts_all_births or indicator.age_groups[-1] < 20


def route(_request: Request) -> Route:
    return Route(_read, from_sums)


LAYOUT = Layout(
    label=N_("An area: counts of births"),
    required=("births",),
    gives=_follows_from_counts,
    holds=Holds.ERRORS | Holds.COUNTS,
    one_of=("exposure", "expected"),
    needs_one_of=False,
    roles_by_year=("births", "exposure", "expected"),
    row_is_area=True,
    gives_beside_another_source=lambda indicator: (
        indicator.sums_ages and indicator.counts_all_births
    ),
)
