"""The indicators, each with all of its properties. No other module lists them.

To add a birth rate, add one entry to `_OFFERED`, at the end of this module:

    Indicator(
        key="asfr_20_24",
        name=N_("Fertility at ages 20-24"),
        short=N_("ASFR 20-24"),
        unit=N_("births per 1,000 women aged 20-24"),
        digits=1,
        ages=(20, 24),
        impossible=600,
    ),

The settings, the readers, the estimators and the outputs take it from there. Its words are shown
in English until scripts/update_catalogue.py has listed them and they have been translated.
Add its key to docs/analyst/analysis-file.md too. A test fails for each of these until it is done.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from estimators.notices import N_, note
from estimators.value_classes import Classes, bands


@dataclass(frozen=True, kw_only=True)
class Indicator:
    """A figure that can be estimated for each area: what it is called, and what it measures.

    Attributes:
        key: Its name in the settings and in saved tables. It never changes after a release.
        name: Its full name, for menus and titles.
        short: Its abbreviation, for headings and sentences.
        unit: The words that follow a value, as in "2.3 children per woman".
        digits: The decimals to which a value is shown.
        ages: The first and the last age of the women whose births it counts. They must be whole
            five-year groups within 15-49, or else 10-14. Without ages, it cannot be worked out
            from women and their births.
        sums_ages: Whether it adds up the rates of its five-year groups, in children per woman, as
            the TFR does. Otherwise it is births per 1,000 women of all its ages together.
        is_marital: Whether only married women and their births count. Its ages then start at 20
            or later.
        is_relative: Whether it is a count over the count that was expected, so that 1 is usual.
        is_birth_rate: Whether it rests on counts of births, and so cannot be negative.
        of_rare_births: Whether an area's sample has few such births. Without counts by age, the
            recommended model then expects areas to differ more; and it is compared with
            Poisson-Gamma, not with Fay-Herriot.
        classes: The classes of its map. Without them, the map shows fifths of the areas.
        target: The value that estimates are set against, unless the analyst sets another.
        target_is_arbitrary: Whether reports must say that `target` is no official goal.
        impossible: A value that no population has reached. A file that gives more is refused.
        implausibly_low: A table whose overall value is below this gets a warning. If it is 0.5 per
            1,000 or more, a table of estimates that is written per woman is recognised as such.
        heading_pattern: A regular expression for the headings that name it in a table of
            estimates, in lower case and with spaces for punctuation. Only where `is_joint`.
        definition: The sentence that explains it in a brief, with the fields {name} and {short}.
        noun: What sentences call it after "the", where `short` would not do.
        plain_title: The title of its chart by groups of women. Only in `HEADLINE_PAIR`.
        only_reason: Why an estimator that gives this indicator alone is not offered for another.
    """

    key: str
    name: str
    short: str
    unit: str
    digits: int
    ages: tuple[int, int] | None = None
    sums_ages: bool = False
    is_marital: bool = False
    is_relative: bool = False
    is_birth_rate: bool = True
    of_rare_births: bool = False
    classes: Classes | None = None
    target: float | None = None
    target_is_arbitrary: bool = False
    impossible: float = math.inf
    implausibly_low: float = 0
    heading_pattern: str = ""
    definition: str = ""
    noun: str = ""
    plain_title: str = ""
    only_reason: str = ""

    def __post_init__(self) -> None:
        """Refuse ages that the counts, which are kept by five-year group, would give wrongly."""
        is_rate_of_girls = self.is_under_15 and not (self.sums_ages or self.is_marital)
        if self.ages is None or is_rate_of_girls:
            return
        first, last = self.ages
        youngest = 20 if self.is_marital else 15
        if not (youngest <= first < last <= 49 and first % 5 == 0 and last % 5 == 4):
            raise ValueError(
                f"{self.key}: its ages must be whole five-year groups within {youngest}-49."
            )

    @property
    def age_groups(self) -> range:
        """The first age of each of its five-year groups. It is empty without `ages`."""
        if self.ages is None:
            return range(0)
        first, last = self.ages
        return range(first, last, 5)

    @property
    def is_of_all_women(self) -> bool:
        """Whether it is worked out from all women of its ages, married or not."""
        return self.ages is not None and not self.is_marital

    @property
    def is_under_15(self) -> bool:
        """Whether it is of girls aged 10-14, whom most surveys see only in part."""
        return self.ages == (10, 14)

    @property
    def is_joint(self) -> bool:
        """Whether it follows from all women's rates at 15-49, which the joint model fits."""
        return self.is_of_all_women and not self.is_under_15

    @property
    def counts_all_births(self) -> bool:
        """Whether it takes in ages 15-44, and so all but a very few of a population's births."""
        return self.is_of_all_women and 15 in self.age_groups and 40 in self.age_groups

    @property
    def births_per_woman(self) -> float | None:
        """A year's births per woman of its ages at a value of 1, if those ages are evenly filled.

        There is no such number unless it `is_of_all_women`.
        """
        if not self.is_of_all_women:
            return None
        return 1 / (5 * len(self.age_groups)) if self.sums_ages else 1 / 1000


UN_TFR = Classes(
    (1.5, 2.1, 3.5, 5),
    ("very low", "low", "medium", "medium-high", "high"),
    (
        note("Very low (up to 1.5)"),
        note("Low (1.5 to 2.1)"),
        note("Medium (2.1 to 3.5)"),
        note("Medium-high (3.5 to 5)"),
        note("High (above 5)"),
    ),
    closed_below=(1.5, 5),
    of_the_un=True,
)
UN_10_14 = Classes(
    (1, 6),
    ("low", "moderate", "high"),
    (note("Low (below 1)"), note("Moderate (1 to 6)"), note("High (6 and above)")),
    of_the_un=True,
)

# These have names because some code means one of them in particular. A new indicator needs none.
TFR = Indicator(
    key="tfr",
    name=N_("Total fertility rate"),
    short=N_("TFR"),
    unit=N_("children per woman"),
    digits=2,
    ages=(15, 49),
    sums_ages=True,
    classes=UN_TFR,
    target=2.1,
    impossible=12,
    implausibly_low=0.5,
    heading_pattern=r"tfr\d*|total fertility|(angka|tingkat) kelahiran total|fertilitas total",
    definition=N_(
        "{name} ({short}): the children that a woman would have at this period's birth rates."
    ),
    plain_title=N_("Children per woman"),
)
AFR = Indicator(
    key="afr",
    name=N_("Adolescent fertility rate"),
    short=N_("AFR"),
    unit=N_("births per 1,000 women aged 15-19"),
    digits=1,
    ages=(15, 19),
    of_rare_births=True,
    classes=bands((15, 30, 45, 60)),
    target=30,
    target_is_arbitrary=True,
    impossible=500,
    implausibly_low=0.5,
    heading_pattern=r"afr\d*|asfr ?15 ?19|(adolescent|teen\w*) (birth|fertility) rate"
    r"|(angka|tingkat) (kelahiran|fertilitas) remaja",
    definition=N_("{name} ({short}): the births in a year to every 1,000 women aged 15-19."),
    plain_title=N_("Births to girls of 15-19"),
)
AFR_10_14 = Indicator(
    key="afr_10_14",
    name=N_("Fertility at ages 10-14"),
    short=N_("ASFR 10-14"),
    unit=N_("births per 1,000 girls aged 10-14"),
    digits=3,
    ages=(10, 14),
    of_rare_births=True,
    classes=UN_10_14,
    target=1,
    impossible=200,
    only_reason=N_("It estimates fertility at ages 10-14 only."),
)
GFR = Indicator(
    key="gfr",
    name=N_("General fertility rate"),
    short=N_("GFR"),
    unit=N_("births per 1,000 women aged 15-44"),
    digits=1,
    ages=(15, 44),
    classes=bands((50, 70, 90, 120)),
    impossible=500,
    implausibly_low=10,
    heading_pattern=r"gfr\d*|general fertility|(kelahiran|fertilitas) umum",
)
TMFR = Indicator(
    key="tmfr",
    name=N_("Total marital fertility rate"),
    short=N_("TMFR"),
    unit=N_("children per married woman at ages 20-49"),
    digits=2,
    ages=(20, 49),
    sums_ages=True,
    is_marital=True,
    classes=bands((3, 4, 5, 6)),
    impossible=20,
    only_reason=N_("It estimates marital fertility (TMFR) only."),
)
RELATIVE_RISK = Indicator(
    key="relative_risk",
    name=N_("Relative risk"),
    short=N_("Relative risk"),
    unit=N_("times the expected count"),
    digits=2,
    is_relative=True,
    of_rare_births=True,
    classes=bands((0.5, 0.8, 1.25, 2)),
    target=1,
    noun=N_("relative risk"),
)
# What a count of births with no ages measures. A table may hold it, but no analysis reports it.
ALL_BIRTHS = Indicator(
    key="all_births",
    name=N_("births to women of all ages"),
    short=N_("births to women of all ages"),
    unit=N_("births per 1,000 women aged 15-49"),
    digits=1,
    ages=(15, 49),
)
# The keys of the two that stand side by side in profiles, in rates by group and in saved analyses.
HEADLINE_PAIR = (TFR.key, AFR.key)

_OFFERED = (
    TFR,
    AFR,
    AFR_10_14,
    GFR,
    TMFR,
    RELATIVE_RISK,
    Indicator(
        key="other",
        name=N_("Other indicator"),
        short=N_("Estimate"),
        unit=N_("in the file's own unit"),
        digits=2,
        is_birth_rate=False,
        noun=N_("value"),
    ),
)
INDICATORS = {indicator.key: indicator for indicator in _OFFERED}


def keys_where(condition: Callable[[Indicator], bool]) -> tuple[str, ...]:
    """The keys of the indicators that meet a condition, those of the joint model first."""
    joint_first = sorted(INDICATORS.values(), key=lambda indicator: not indicator.is_joint)
    return tuple(indicator.key for indicator in joint_first if condition(indicator))


def joint_keys() -> tuple[str, ...]:
    """The keys of the indicators that one fit of the joint model gives."""
    return keys_where(lambda indicator: indicator.is_joint)


def measure_named(key: str) -> Indicator:
    """What a table with no ages measures: one of the indicators, or `ALL_BIRTHS`."""
    return ALL_BIRTHS if key == ALL_BIRTHS.key else INDICATORS[key]
