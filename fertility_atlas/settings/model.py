"""The estimator and its options."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from fertility_atlas.settings.base import Settings, Texts, Year
from fertility_atlas.settings.sources import TableFile


def _as_source(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


_YearsBack = Annotated[int, Field(ge=1, le=15)]
FileOrSource = Annotated[TableFile | None, BeforeValidator(_as_source)]


class Model(Settings):
    """The table [model]: the estimator, its covariates and its options."""

    estimator: str = "auto"
    method: str | None = None
    joint: bool = True  # ages and years in one fit; format 1 had no such model
    regional_spread: bool = True  # areas may vary more in some regions; version 2.0 had one spread
    project_to: Year | None = None
    covariates: Texts = []
    categorical: Texts = []
    selection: Literal["none", "backward", "stepwise"] = "none"
    screening: float | None = Field(default=None, gt=0, le=1)
    missing_covariates: Literal["refuse", "mean", "leave_out"] = "refuse"
    smooth_variances: bool = False
    scale: Literal["natural", "log"] = "natural"
    adjusted: bool = False
    prior: Literal["moments", "eb1", "eb2"] = "eb1"
    unsampled: Literal["synthetic", "similar"] = "synthetic"
    neighbours: FileOrSource = None
    life_table_level: float | str | None = None
    life_expectancy: float | str | None = None
    life_table: FileOrSource = None
    years: tuple[_YearsBack, _YearsBack] | None = None
    fixed: dict[Literal["R", "alpha", "P", "H"], float] = {}
    standard: Literal["coale_trussell", "xie", "sumarno"] = "coale_trussell"
