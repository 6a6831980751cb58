"""What a check found, and the mark of a warning that puts every rate in doubt."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

import pandas as pd
from scipy import special

from estimators.notices import Notice

# A fault is named only if a complete sample would show it less often than this.
CHANCE = 1e-4
DESIGN_EFFECT = 2  # assumed in those tests, for the clustering of a sample


def chance_of_at_most(count: float, trials: float, share: float) -> float:
    """The binomial distribution function. Not from scipy.stats, which is slow to import."""
    count, trials = count // 1, round(trials)
    if count < trials:
        return float(special.betaincc(count + 1, trials - count, share))
    return 1.0


class Topic(StrEnum):
    """What a check of the data is about. The values are saved with an analysis."""

    SINGLE_WOMEN = "single_women"
    CHILDLESS_WOMEN = "childless_women"
    AGES = "ages"
    SEXES = "sexes"
    ANSWERS = "answers"
    BIRTHS_LISTED = "births_listed"
    YEARS = "years"
    DATES = "dates"
    AREA_CODES = "area_codes"
    RATES = "rates"


class FindingStatus(StrEnum):
    """How a check came out, from the best to the worst."""

    PASSED = "passed"
    TOO_FEW = "too_few"
    ALLOWED_FOR = "allowed_for"
    DOUBT = "doubt"


@dataclass(frozen=True)
class Finding:
    """The outcome of one check, with what the analyst should be told."""

    topic: Topic
    status: FindingStatus = FindingStatus.PASSED
    notice: Notice | None = None


class LevelDoubt(Notice):
    """A warning that `read_survey` also lists in `Evidence.level_in_doubt`."""


def as_level_doubt(notice: Notice) -> Notice:
    """Mark a warning as one that puts the level of the rates in doubt."""
    return LevelDoubt(notice.template, notice.values, is_warning=True)


def doubtful_finding(topic: Topic, notice: Notice, level: bool = True) -> Finding:
    """A failed check. With `level`, it puts the level of every rate in doubt."""
    return Finding(topic, FindingStatus.DOUBT, as_level_doubt(notice) if level else notice)


def worst_status_by_topic(findings: Iterable[Finding]) -> dict[Topic, FindingStatus]:
    """The worst status of each topic that was checked, in the order of the topics."""
    pairs = {(finding.topic, finding.status) for finding in findings}
    return {
        topic: status for topic in Topic for status in FindingStatus if (topic, status) in pairs
    }


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """The table `checks` of the evidence: the worst status of each topic."""
    rows = [
        (topic.value, status.value) for topic, status in worst_status_by_topic(findings).items()
    ]
    return pd.DataFrame(rows, columns=["topic", "status"])
