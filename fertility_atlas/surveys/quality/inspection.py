"""The checks that all microdata gets, from its profile and its sums, and their results."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.direct.cells import Cells
from estimators.direct.rates import rate_of
from estimators.indicators import AFR, INDICATORS
from fertility_atlas.surveys.columns.for_checks import watched_columns
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.findings import (
    Finding,
    FindingStatus,
    LevelDoubt,
    Topic,
    findings_table,
)
from fertility_atlas.surveys.quality import blank_answers, missing_women
from fertility_atlas.surveys.quality.area_codes import check_area_codes
from fertility_atlas.surveys.quality.past_years import PastYears, check_births_by_year
from fertility_atlas.surveys.quality.plausible_rates import (
    AgeRates,
    age_rates,
    check_plausible_rates,
)
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.sample_profile import Profile, women_by_age


class Inspection:
    """One round's checks. `profile` counts its women. A layout adds its own to `findings`."""

    def __init__(
        self, reading: Reading, profile: Profile, labels: pd.Index, findings: Iterable[Finding] = ()
    ) -> None:
        self.reading = reading
        self.profile = profile
        self.findings = list(findings)
        self.areas = pd.Series(
            reading.areas_of_labels(labels), labels, dtype=object
        )  # of each label
        self.file = reading.table.name
        self.roles = {
            role: reading.table.resolve(names) for role, names in reading.survey.columns.items()
        }
        self.tables: dict[str, pd.DataFrame] = {}
        self.women_left_out = 0

    def blank_areas(self, column: str, mothers: pd.Series | None = None) -> list[str]:
        """The areas to leave out, because nobody there seems to have been asked about births.

        A roster has no answers, and counts the children who are linked to `mothers` in each area.
        """
        counts = blank_answers.count_women_of_prime_age(self.profile, self.areas)
        if mothers is None:
            blank_answers.refuse_if_never_asked(self.file, column, self.profile)
        else:
            counts["gave_birth"] = mothers.reindex(counts.index, fill_value=0)
        self.findings.append(blank_answers.check_blank_ages(self.file, column, self.profile))
        if area_ids := blank_answers.blank_areas(counts):
            names = list(map(self.reading.name_of, area_ids))
            self.findings.append(blank_answers.areas_left_out(self.file, column, names))
            is_left_out = self.profile["label"].map(self.areas).isin(area_ids)
            self.women_left_out = round(women_by_age(self.profile[is_left_out]).sum())
            self.profile = self.profile[~is_left_out]
        return area_ids

    def without_blank_areas(self, periods: list[Cells], column: str) -> list[Cells]:
        """Each period's cells, less the areas where nobody seems to have been asked."""
        blank_areas = self.blank_areas(column)
        if not blank_areas:
            return periods
        new_areas = [None if area in blank_areas else area for area in periods[0].areas]
        return [cells.regroup(new_areas) for cells in periods]

    def check_years(self, evidence: Evidence, births: np.ndarray, exposure: np.ndarray) -> None:
        """Check for missing or heaped years, from weighted sums by year back and age."""
        assert evidence.sample is not None
        cells = evidence.sample.cells
        years_back = evidence.sample.years_back
        per_weight = cells.total(cells.exposure).sum() / cells.total(cells.exposure_w2).sum()
        past = PastYears.from_sums(births, exposure, per_weight)
        if len(births) > 1:
            reported_years = range(min(years_back), max(years_back) + 1)
            self.findings.append(check_births_by_year(self.file, past, reported_years))
            self.tables["births_by_year"] = past.table()

    def _missing_women(self, rates: AgeRates, years: float, has_histories: bool) -> list[Finding]:
        rate = rate_of(self.reading.indicator)
        if INDICATORS[self.reading.indicator].is_under_15:  # seen through the women of 15-19
            rate = rate_of(AFR.key)
        if self.roles.get("all_women_factor"):
            findings = [Finding(Topic.SINGLE_WOMEN, FindingStatus.ALLOWED_FOR)]
        else:
            findings = [missing_women.check_single_women(self.file, self.profile, rates, rate)]
        if has_histories:
            childless = missing_women.check_childless_women(self.file, self.profile, rates, rate)
            findings = [childless] if childless.notice else [*findings, childless]
        lacks_single_women = any(
            finding.status in (FindingStatus.ALLOWED_FOR, FindingStatus.DOUBT)
            for finding in findings
        )
        youngest = 20 if lacks_single_women else 15  # that alone leaves the teens thin or empty
        return [
            *findings,
            missing_women.check_age_gaps(self.file, self.profile, rate, years, youngest),
        ]

    def with_checks_of_all_women(
        self, evidence: Evidence, years: float, has_histories: bool = False
    ) -> Evidence:
        """Add the checks of a sample of all women to the evidence, and conclude.

        The women's ages are followed back for `years`.
        """
        assert evidence.sample is not None
        rates = age_rates(evidence.sample.cells)
        self.findings += self._missing_women(rates, years, has_histories)
        plausibility = check_plausible_rates(self.file, rates)
        if any(isinstance(finding.notice, LevelDoubt) for finding in self.findings):
            plausibility = replace(plausibility, notice=None)  # its cause has been named
        self.findings.append(plausibility)
        by_group = women_by_age(self.profile).groupby(lambda age: age // 5 * 5).sum().round()
        self.tables["women_by_age"] = by_group.rename_axis("age").reset_index(name="women")
        return self.with_checks(evidence)

    def with_checks(self, evidence: Evidence) -> Evidence:
        """The evidence with the notices and tables of the checks."""
        province = watched_columns(self.reading.table, self.roles).get("province")
        if province and "province" in self.profile:
            self.findings += check_area_codes(self.file, self.roles["area"], province, self.profile)
        notices = [finding.notice for finding in self.findings if finding.notice]
        women = evidence.women
        if women:
            women -= self.women_left_out
        checked = replace(evidence, notices=(*evidence.notices, *notices), women=women)
        return checked.with_tables(checks=findings_table(self.findings), **self.tables)
