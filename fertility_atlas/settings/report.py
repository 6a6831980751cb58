"""What is done with the estimates: benchmarks, bands, targets and suppression."""

from typing import Literal

from pydantic import Field

from fertility_atlas.settings.base import Settings


class Benchmark(Settings):
    level: Literal["none", "province", "nation"] = "none"
    target: float | None = None
    targets: dict[str, float] = {}


class Report(Settings):
    bands: list[float] | None = Field(default=None, min_length=1, max_length=6)
    target: float | None = None
    suppress_below: int = Field(default=0, ge=0)
    published: str | None = None
    truth: str | None = None
