"""How to read the survey."""

from typing import Literal

from pydantic import Field

from fertility_atlas.settings.sources import Source


class Survey(Source):
    layout: str
    variance: Literal["linearised", "jackknife", "independent_ages"] = "linearised"
    reference_months: float | None = Field(default=None, gt=0, le=180)
    births_months: float = Field(default=12, gt=0, le=180)
    multiplier: float = Field(default=1, gt=0, le=2)
    shift_ages: bool = False
    rse_unit: Literal["percent", "fraction"] | None = None
    invalid_rows: Literal["refuse", "leave_out"] = "refuse"
    clusters: Source | None = None
