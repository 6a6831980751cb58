"""What every table of the analysis file shares."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from estimators.excerpts import excerpt
from estimators.indicators import INDICATORS, joint_keys
from estimators.notices import Refusal

T = TypeVar("T")


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]


Year = Annotated[int, Field(ge=1900, le=2100)]


def _among(allowed_keys: Callable[[], Iterable[str]]) -> BeforeValidator:
    """A check that a setting is one of some keys. Its error lists them."""

    def check(value: Any) -> Any:
        keys = list(allowed_keys())
        if value not in keys:
            raise ValueError(", ".join(map(repr, keys)))
        return value

    return BeforeValidator(check)


IndicatorKey = Annotated[str, _among(INDICATORS.keys)]
JointIndicatorKey = Annotated[str, _among(joint_keys)]


class Settings(BaseModel):
    """A table of the analysis file: frozen, and with no unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def one_of(table: Mapping[str, T], key: str, name: str) -> T:
    """The entry that a setting names, in a table that a later layer keeps."""
    if name not in table:
        raise Refusal(
            "“{key}” cannot be {value}. Allowed: {allowed}.",
            key=key,
            value=excerpt(repr(name), 60),
            allowed=", ".join(map(repr, table)),
        )
    return table[name]
