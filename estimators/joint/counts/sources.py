"""The sources of the counts, and the one that sets the level."""

from dataclasses import dataclass

import pandas as pd

from estimators.joint.priors import Nature

BY_AGE = "by_age"  # the measure of a row that is of one age group
_NATURES: dict[str, Nature] = {"counts": "register", "official": "official"}
_TRUST = {"sample": 0, "official": 1, "register": 2}


@dataclass(frozen=True)
class DataSource:
    """Rounds that measure fertility in the same way, and so share their errors."""

    name: str
    nature: Nature
    has_ages: bool
    sets_level: bool
    sets_age_pattern: bool  # the reference, or if that has no ages the most trusted that has

    @property
    def is_corrected_register(self) -> bool:
        """Whether it is a register whose completeness is estimated.

        That completeness may change, so by itself it shows no change of fertility.
        """
        return self.nature == "register" and not self.sets_level


def nature_of(kinds: pd.Series) -> Nature:
    """The most trusted nature among a source's rounds: it is a sample if any of them is."""
    return min((_NATURES.get(kind, "sample") for kind in kinds.unique()), key=_TRUST.__getitem__)


def latest_waves(counts: pd.DataFrame) -> pd.DataFrame:
    """Each survey's rows for the period nearest its interview."""
    nearest = counts.groupby("survey")["years_before"].transform("min")
    return counts[counts["years_before"] == nearest]


def find_sources(counts: pd.DataFrame, reference: str | None = None) -> list[DataSource]:
    """The sources in order of trust, so the reference of (14) comes first.

    Unless it is named, the reference is the sample with the most births, among those with ages if
    any has them. Failing a sample it is an official table, and last a register.
    """
    by_source = latest_waves(counts).groupby("source")
    natures = {name: nature_of(rows["kind"]) for name, rows in by_source}
    has_ages = {name: bool((rows["measure"] == BY_AGE).any()) for name, rows in by_source}
    births = by_source["births"].sum()

    def rank(name: str) -> tuple[bool, int, bool, float]:
        return name != reference, _TRUST[natures[name]], not has_ages[name], -births[name]

    names = sorted(natures, key=rank)
    first_with_ages = next((name for name in names if has_ages[name]), None)
    return [
        DataSource(
            name,
            natures[name],
            has_ages=has_ages[name],
            sets_level=name == names[0],
            sets_age_pattern=name == first_with_ages,
        )
        for name in names
    ]
