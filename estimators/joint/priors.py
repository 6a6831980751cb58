"""The priors of the model, in log rates. docs/statistician/model.md says where each size came from.

A *typical* size is the centre of a standard deviation's prior (15), which the data moves. Any
other size is fixed.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

# (6) Shapes over the age groups from 15-19 to 45-49.
AGE_SHAPES = {
    "level": np.ones(7),
    "teens": np.array([1, 0, 0, 0, 0, 0, 0]),
    "early": np.array([1, 0.6, 0.15, -0.1, -0.1, 0, 0]),
    "late": np.array([-0.3, -0.15, 0.1, 0.4, 0.8, 1.3, 1.8]),
}
SMOOTH_CURVE_SD = np.array([1.3, 1, 1, 1, 1.3, 1.8, 2.5])  # rates differ most where they are low
SMOOTH_CURVE_RANGE = 15  # years of age
SWING_PERSISTENCE = 0.75  # from one year to the next
TREND_DAMPING = 0.5  # (27) each projected year keeps this share of the year before's trend
TREND_CONTINUES_SD = 0.6  # (27) of the change that damping takes away


class Pattern(NamedTuple):
    """A shape over the ages times a shape over the years."""

    ages: str
    years: str

    @property
    def name(self) -> str:
        return f"{self.ages}_{self.years}"


# (7) The nation. A trend is the change in ten years.
AGE_LEVEL_SD = 2.0
NATIONAL_TREND_SD = {
    Pattern("level", "trend"): 0.3,
    Pattern("teens", "trend"): 0.3,
    Pattern("teens", "seen_trend"): 1.2,
}
NATIONAL_TYPICAL_SD = {
    Pattern("level", "bend"): 0.008,
    Pattern("level", "walk"): 0.015,
    Pattern("smooth", "trend"): 0.12,
    Pattern("smooth", "bend"): 0.008,
    Pattern("smooth", "walk"): 0.01,
    Pattern("early", "walk"): 0.025,
}
NATIONAL_SHOCK_TYPICAL_SD = 0.015  # each year has a variance of its own


@dataclass(frozen=True)
class SharedPrior:
    """(8) What areas share through their covariates, their province and their neighbours."""

    covariate_sd: float
    province_typical_sd: float = 0
    spatial_typical_sd: dict[str, float] = field(default_factory=dict)  # by range
    share_of_map_patterns: float = 0  # a weak effect needs only the smoothest
    selects_covariates: bool = True  # by (10); otherwise they share `covariate_sd` between them


SHARED = {
    Pattern("level", "lasting"): SharedPrior(
        covariate_sd=0.08,
        province_typical_sd=0.04,
        spatial_typical_sd={"neighbours": 0.05, "regional": 0.05, "broad": 0.05},
        share_of_map_patterns=1,
    ),
    Pattern("teens", "lasting"): SharedPrior(
        covariate_sd=0.08,
        province_typical_sd=0.04,
        spatial_typical_sd={"neighbours": 0.05, "regional": 0.06},
        share_of_map_patterns=0.5,
    ),
    Pattern("early", "lasting"): SharedPrior(
        covariate_sd=0.06,
        province_typical_sd=0.03,
        spatial_typical_sd={"regional": 0.07},
        share_of_map_patterns=0.25,
    ),
    Pattern("late", "lasting"): SharedPrior(
        covariate_sd=0.08,
        province_typical_sd=0.04,
        spatial_typical_sd={"neighbours": 0.06, "regional": 0.07},
        share_of_map_patterns=0.4,
    ),
    Pattern("smooth", "lasting"): SharedPrior(covariate_sd=0.025),
    Pattern("level", "trend"): SharedPrior(
        covariate_sd=0.04,
        province_typical_sd=0.04,
        spatial_typical_sd={"regional": 0.05},
        share_of_map_patterns=0.25,
    ),
    Pattern("early", "trend"): SharedPrior(
        covariate_sd=0.03, spatial_typical_sd={"regional": 0.04}, share_of_map_patterns=0.08
    ),
    Pattern("level", "swing"): SharedPrior(
        covariate_sd=0.01,
        province_typical_sd=0.025,
        spatial_typical_sd={"regional": 0.02},
        share_of_map_patterns=0.08,
    ),
}
CHANGING_COVARIATE_SD = 0.1
# (9) The eigenvalue of the map's Laplacian at which a range's patterns start to fade.
SPATIAL_RANGES = {"neighbours": 0.6, "regional": 0.04, "broad": 0.005}
IDLE_COVARIATE_SHARE = 1e-3  # (10) of its variance, kept by a covariate that does not matter
FARTHEST_COVARIATE = 4.0  # standard deviations; a value beyond is held there

# (11) An area's own effects.
AREA_TYPICAL_SD = {
    Pattern("level", "lasting"): 0.08,
    Pattern("teens", "lasting"): 0.07,
    Pattern("early", "lasting"): 0.06,
    Pattern("late", "lasting"): 0.06,
    Pattern("smooth", "lasting"): 0.05,
    Pattern("each", "lasting"): 0.025,
    Pattern("level", "trend"): 0.06,
    Pattern("smooth", "trend"): 0.04,
    Pattern("level", "swing"): 0.045,
    Pattern("smooth", "swing"): 0.025,
    Pattern("level", "year"): 0.03,
}
CHANCE_TYPICAL_SD = 0.035  # in one year's births at the peak age, in an area of median size
CHANCE_BY_AGE = np.array([1.5, 1, 1, 1.2, 1.6, 3, 8])  # about one over √births
RARE_FROM_AGE = 40  # from here its size is fixed: a learnt one could make a rare rate explode
UNUSUAL_LEVEL_SD = 0.5

# With one age group or none, the level stands for every shape. Its sizes above then add up to
# about this spread between areas, and are scaled to the spread that the data roughly shows.
SPREAD_OF_LEVELS = 0.14
USUAL_SPREADS = (0.2, 0.7)  # the least and the most
SPREADS_OF_RARE_BIRTHS = (0.35, 0.7)  # as those of teenagers, which differ more between areas


class ScalePrior(NamedTuple):
    """(12) The multiples of the common variance that an area may have."""

    values: np.ndarray
    probabilities: np.ndarray


HEAVY_TAILS = ScalePrior(np.array([0.7, 1.4, 4, 12]), np.array([0.72, 0.23, 0.04, 0.01]))
ONE_SCALE = ScalePrior(np.ones(1), np.ones(1))
RARELY_UNUSUAL = ScalePrior(np.array([1e-4, 1]), np.array([0.988, 0.012]))

# (13) Of the logarithm of the variance between areas.
SPREAD_BY_PROVINCE_SD = 0.4
SPREAD_BY_REGION_SD = 0.6
SPREAD_BY_LEVEL_MEAN = 0.3  # for each standard deviation of the predicted level
SPREAD_BY_LEVEL_SD = 0.2

Nature = Literal["sample", "official", "register"]


@dataclass(frozen=True)
class SourcePrior:
    """(14) How far a source may lie from the reference: as a whole, and in each area."""

    level_sd: float
    age_pattern_sd: float
    trend_sd: float
    year_sd: float
    area_typical_sd: dict[Pattern, float]
    shared: SharedPrior | None = None
    hidden_typical_sd: float = 0  # of true differences of level that its error cancels


SOURCES: dict[Nature, SourcePrior] = {
    "sample": SourcePrior(
        level_sd=0.2,
        age_pattern_sd=0.07,
        trend_sd=0.05,
        year_sd=0.005,
        area_typical_sd={Pattern("level", "lasting"): 0.02, Pattern("level", "year"): 0.01},
    ),
    "official": SourcePrior(
        level_sd=0.2,
        age_pattern_sd=0,  # it has no ages
        trend_sd=0.05,
        year_sd=0.02,
        area_typical_sd={Pattern("level", "lasting"): 0.03, Pattern("level", "year"): 0.04},
    ),
    "register": SourcePrior(
        level_sd=0.6,
        age_pattern_sd=0.1,
        trend_sd=0.4,
        year_sd=0.06,
        area_typical_sd={
            Pattern("level", "lasting"): 0.12,
            Pattern("smooth", "lasting"): 0.02,
            Pattern("level", "trend"): 0.04,
            Pattern("level", "year"): 0.03,
        },
        hidden_typical_sd=0.04,
        shared=SharedPrior(
            covariate_sd=0.08,
            selects_covariates=False,
            province_typical_sd=0.04,
            spatial_typical_sd={"regional": 0.04},
            share_of_map_patterns=0.25,
        ),
    ),
}
OFFICIAL_BIRTHS = 10_000  # an official figure counts as so many, beside its error of (14)

VARIANCE_CENTRE = -0.5  # (15) of log(variance / typical²); its normal core has the mean typical²
VARIANCE_TAIL_SLOPE = 0.7  # (15) k, the steepest slope of a log variance's log prior

# (16) What a whole survey may get wrong.
DISPLACED_SD = {2: 0.02, 5: 0.1, 6: 0.05}  # by the years that further questions cover
OMITTED_SD = 0.01  # for each year further back
MISCOUNTED_SD = 0.08
MISSED_INFANTS_SD = 0.15
MISAGED_SD = {"history": 0.005, "roster": 0.015}  # for each year further back, at ages 20-39
MISAGED_AT_THE_ENDS = 3  # times that
PARTLY_SEEN_SD = 1.0  # times the share of the age group that is not seen
TRUSTED_YEARS = 3  # before the interview: on the whole, these set a survey's level
