"""The part of an analysis file that says how to read each of its files."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fertility_atlas.settings.base import Settings, Text, Texts


class TableFile(Settings):
    """A table in a file."""

    file: str
    columns: dict[str, Texts] = {}
    member: str | None = None
    sheet: str | None = None
    header_row: int | None = Field(default=None, ge=1, le=1000)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day_first", "month_first"] | None = None
    codes: Literal["auto", "bps", "kemendagri"] = "auto"
    matches: dict[str, Text] = {}
    filter: dict[str, Texts] = {}
    recode: dict[str, dict[str, float]] = {}
    missing: dict[str, Texts] = {}


class Aggregate(Settings):
    """One covariate made from the villages of each area."""

    count: bool = False
    sum: Texts = []
    mean: Text | None = None
    per: Texts = []
    times: float = 1

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in (self.count, self.sum, self.mean) if kind]
        if len(kinds) != 1 or (self.mean and self.per):
            raise ValueError("count | sum | sum + per | count + per | mean")
        return self


class Auxiliary(TableFile):
    """A table [[auxiliary]]: a file of covariates."""

    aggregate: dict[str, Aggregate] = {}
    rename: dict[str, Annotated[str, Field(min_length=1)]] = {}  # a column's name as a covariate


class Boundaries(Settings):
    """The table [boundaries]: how to read the analyst's map."""

    key: str | None = None
    name: str | None = None
    province: str | None = None
    layer: str | None = None
    epsg: int | None = None


class Derived(Settings):
    """A covariate made from others: `of` / `per` × `times`, and then its logarithm."""

    of: str
    per: str | None = None
    times: float = 1
    log: bool = False
