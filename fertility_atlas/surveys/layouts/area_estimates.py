"""A row is an area, with its estimate and error. Figures with no error are official."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.indicators import INDICATORS
from estimators.notices import N_, Notice, Refusal, note, warning
from fertility_atlas.files.parsed_columns import AmbiguousFile
from fertility_atlas.files.table import as_text
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.role_names import candidate_columns, error_columns
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import Holds, Layout, Request
from fertility_atlas.surveys.method_account import as_given
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.summed_tables.counts_and_ages import (
    ONE_ROW,
    ignored_settings,
    is_per_woman,
    not_negative,
)
from fertility_atlas.surveys.summed_tables.which_rate import estimate_columns, measure_of_estimates

_ERROR_ROLES = ("rse", "se", "variance")
_LOWEST_AFR = 0.45  # per 1,000, in the highest area of any table


def _notice_of_official_figures(rows: Rows) -> Notice:
    """The notice that figures were read as official. A clear column of errors is refused."""
    used_columns = {column for columns in rows.roles.values() for column in columns}
    unused_errors = [column for column in error_columns(rows.table) if column not in used_columns]
    # Beside several estimates, an error may be another one's.
    if set(estimate_columns(rows.table)) <= set(rows.roles["estimate"]):
        for role in _ERROR_ROLES:
            columns = [
                name for name in candidate_columns(rows.table, role) if name in unused_errors
            ]
            if columns:
                raise Refusal(
                    "{file} seems to give sampling errors, so its figures are not taken as "
                    "official. Give “{column}” the role “{role}”, or rename that column if it "
                    "holds something else.",
                    file=rows.table.name,
                    column=columns[0],
                    role=role,
                )
    if unused_errors:
        return warning(
            "{file} was read as official figures, but it seems to give sampling errors: "
            "{columns}. If they belong to these estimates, give their column the role “se”, “rse” "
            "or “variance”. If you have only 95% intervals, divide the width of each by 3.92 to "
            "get its standard error.",
            file=rows.table.name,
            columns=unused_errors,
        )
    return note(
        "No column of {file} was read as sampling errors, so its figures are taken as official. "
        "If it has standard errors, relative standard errors or variances, give their column the "
        "role “se”, “rse” or “variance”.",
        file=rows.table.name,
    )


def _variance(rows: Rows, survey: Survey, direct: pd.Series, is_rate: bool) -> pd.Series:
    error_roles = [role for role in _ERROR_ROLES if role in rows.roles]
    if not error_roles:
        rows.notices.append(_notice_of_official_figures(rows))
        return pd.Series(np.nan, direct.index)
    role, *others = error_roles
    if others:
        raise Refusal(
            "{file} has its sampling errors in more than one role. Give a column to only one of "
            "“variance”, “se” and “rse”.",
            file=rows.table.name,
        )
    error = not_negative(
        rows, role, "small" if role == "rse" or (is_rate and role == "se") else "number"
    )
    if role == "rse":
        column = rows.roles["rse"][0]
        has_percent_sign = as_text(rows.frame[column]).str.contains("%").any()
        # Among fractions that are mostly small, a few may pass 1.
        largest_fraction = 2 if error.median() < 0.5 else 1
        may_be_fractions = 0 < error.max() < largest_fraction and not has_percent_sign
        if survey.rse_unit is None and may_be_fractions:
            raise AmbiguousFile(
                "{file}, column “{column}”: the RSEs are so small that they may be fractions, not "
                'percentages. Say which: rse_unit = "fraction" or rse_unit = "percent".',
                file=rows.table.name,
                column=column,
            ).about("rse_unit")
        error = error * direct / (1 if survey.rse_unit == "fraction" else 100)
    return error if role == "variance" else error**2


def read_estimates(rows: Rows, survey: Survey, is_rate: bool) -> pd.DataFrame:
    """The `direct` estimate, `variance` and `women` of each area."""
    rows.refuse_repeats(ONE_ROW)
    direct = not_negative(rows, "estimate", "small") if is_rate else rows.role("estimate")
    empty_areas = [rows.name_of(row) for row in direct.index[direct.isna()]]
    if empty_areas:
        rows.notices.append(
            warning(
                "{file} has no estimate for {areas}. Such an area counts as not sampled.",
                file=rows.table.name,
                areas=empty_areas,
            )
        )
    variance = _variance(rows, survey, direct, is_rate)
    women = not_negative(rows, "sample_size") if "sample_size" in rows.roles else np.nan
    table = pd.DataFrame(
        {
            "direct": direct,
            "variance": variance.where((variance > 0) & direct.notna()),
            "women": women,
        }
    )
    return table.set_axis(pd.Index(rows.area))


def from_estimates(estimates: pd.DataFrame, is_birth_rate: bool) -> Evidence:
    """The evidence of ready-made estimates.

    A rate y with variance ψ is as precise as a Poisson count of y²/ψ births. Where the sample size
    is known, it stands in for a variance that is missing.
    """
    direct, variance, women = (estimates[name] for name in ("direct", "variance", "women"))
    overall = float(direct.mean()) if direct.notna().any() else np.nan
    if not (is_birth_rate and overall > 0):
        return Evidence(estimates, overall)
    expected = (overall * direct / variance).where(direct > 0)
    has_both = expected.notna() & (women > 0)
    if has_both.any():
        expected = expected.fillna(
            (women * (expected / women)[has_both].median()).where(direct.notna())
        )
    return Evidence(
        estimates.assign(relative=(direct / overall).fillna(0), expected=expected.fillna(0)),
        overall,
    )


def _read(reading: Reading) -> Evidence:
    rows = reading.rows()
    is_rate = INDICATORS[reading.indicator].is_birth_rate
    estimates = read_estimates(rows, reading.survey, is_rate)
    measure, notices = measure_of_estimates(
        reading.request, rows.table, rows.roles["estimate"][0], estimates["direct"]
    )
    rows.notices += [*notices, *ignored_settings(reading.request)]
    reading.indicator = measure or reading.indicator  # by which its figures are then checked
    indicator = INDICATORS[reading.indicator]
    # A rate per 1,000 that is never this low can be told from one that is written per woman.
    unit_shows_in_size = not indicator.sums_ages and indicator.implausibly_low >= _LOWEST_AFR
    if unit_shows_in_size and is_per_woman(rows, estimates["direct"], _LOWEST_AFR):
        estimates = estimates * pd.Series({"direct": 1e3, "variance": 1e6, "women": 1})
    return replace(from_estimates(estimates, is_rate), measure=measure)


def route(_request: Request) -> Route:
    return Route(_read, as_given)


LAYOUT = Layout(
    label=N_("An area: estimates, or official figures"),
    required=("estimate",),
    gives=lambda _indicator: True,
    holds=Holds.NOTHING,
    holds_with_one=Holds.ERRORS,
    one_of=_ERROR_ROLES,
    needs_one_of=False,
    optional=("sample_size",),
    roles_by_year=("estimate", *_ERROR_ROLES, "sample_size"),
    options=("rse_unit",),
    row_is_area=True,
)
