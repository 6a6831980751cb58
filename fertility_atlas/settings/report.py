"""What is done with the estimates: benchmarks, bands, targets and suppression."""

from typing import Literal

from pydantic import Field

from fertility_atlas.settings.base import JointIndicatorKey, Settings, Year


class BenchmarkBasis(Settings):
    """The keys of the analysis under which a benchmark was set."""

    indicator: JointIndicatorKey
    year: Year | None = None
    population: str | None = None


class Benchmark(Settings):
    """The table [benchmark]: the figures that the areas' estimates are to add up to."""

    level: Literal["none", "province", "nation"] = "none"
    target: float | None = None
    targets: dict[str, float] = {}
    of: BenchmarkBasis | None = None  # where it is not of the reported indicator and year


class Report(Settings):
    """The table [report]: how estimates are classed, compared and suppressed."""

    bands: list[float] | None = Field(default=None, min_length=1, max_length=6)
    target: float | None = None
    change_from: Year | None = None
    suppress_below: int = Field(default=0, ge=0)
    published: str | None = None
    truth: str | None = None
