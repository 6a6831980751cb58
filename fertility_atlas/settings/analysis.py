"""The analysis: one object that the dashboard edits and the command line reads from TOML."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import tomli_w
from pydantic import BaseModel, BeforeValidator, ValidationError, model_validator

from estimators.excerpts import excerpt
from estimators.indicators import TFR
from estimators.notices import Notice, Refusal, note
from fertility_atlas.settings.base import IndicatorKey, Settings, Year
from fertility_atlas.settings.model import Model
from fertility_atlas.settings.report import Benchmark, Report
from fertility_atlas.settings.sources import Auxiliary, Boundaries, Derived
from fertility_atlas.settings.survey import Survey

FORMAT = 2
BUILT_IN_MAPS = ("indonesia", "indonesia_provinces", "indonesia_provinces_38", "none")
KeyPath = tuple[str | int, ...]


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


class Analysis(Settings):
    """The whole analysis file. Its field names are the file's keys."""

    format: Literal[2] = 2
    title: str = ""
    source: str = ""
    simulated: bool = False
    language: Literal["en", "id"] = "en"
    indicator: IndicatorKey = TFR.key
    geography: str = "indonesia"
    coverage: Literal["files", "provinces", "map"] = "files"
    population: str | None = None
    boundaries: Boundaries = Boundaries()
    year: Year | None = None
    survey: Survey
    rounds: list[Survey] = []  # every [[survey]] after the first
    auxiliary: Annotated[list[Auxiliary], BeforeValidator(_as_list)] = []
    derived: dict[str, Derived] = {}
    model: Model = Model()
    benchmark: Benchmark = Benchmark()
    report: Report = Report()

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, document: Any) -> Any:
        """Take several [[survey]] tables apart, and keep format 1 with the model that it had."""
        if not isinstance(document, dict):
            return document
        if isinstance(surveys := document.get("survey"), list) and surveys:
            document = document | {"survey": surveys[0], "rounds": surveys[1:]}
        if document.get("format") == 1 and isinstance(model := document.get("model", {}), dict):
            document = document | {"format": FORMAT, "model": {"joint": False} | model}
        return document

    @property
    def surveys(self) -> dict[KeyPath, Survey]:
        """Every survey, by its place in the settings."""
        further: dict[KeyPath, Survey] = {
            ("rounds", position): survey for position, survey in enumerate(self.rounds)
        }
        return {("survey",): self.survey, **further}

    def files(self) -> list[str]:
        """The name of every file that the analysis reads, once each."""
        sources = [
            *(source for survey in self.surveys.values() for source in survey.sources),
            *self.auxiliary,
            self.model.neighbours,
            self.model.life_table,
        ]
        names = [source.file for source in sources if source]
        if self.geography not in BUILT_IN_MAPS:
            names.append(self.geography)
        return list(dict.fromkeys(names))

    def get(self, path: KeyPath) -> Any:
        """The setting at a path of keys."""
        value: Any = self
        for key in path:
            if isinstance(value, dict):
                value = value.get(key)
            else:
                value = value[key] if isinstance(key, int) else getattr(value, key)
        return value

    def edited(self, changes: Mapping[KeyPath, Any]) -> "Analysis":
        """A checked copy with new values. None gives a key its default, or removes it."""
        document = self.model_dump()
        for path, value in changes.items():
            holder: Any = document
            for key in path[:-1]:
                holder = holder[key]
            if value is not None:
                holder[path[-1]] = value
            elif isinstance(path[-1], int) or path[-1] in holder:
                del holder[path[-1]]
        return validate_analysis(document, "analysis.toml")

    def to_toml(self) -> str:
        document = self.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
        if rounds := document.pop("rounds", None):
            document["survey"] = [document["survey"], *rounds]
        # Spelled out even where they are defaults, for the reader's sake.
        model = {"estimator": self.model.estimator} | document.get("model", {})
        head = {"format": FORMAT, "indicator": self.indicator, "geography": self.geography}
        return tomli_w.dumps(head | document | {"model": model})


def _keys_at(location: tuple[str | int, ...]) -> list[str]:
    """The keys that are known beside the last one of `location`."""

    def model_in(annotation: Any) -> Any:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return annotation
        return next(filter(None, map(model_in, get_args(annotation))), None)

    model: Any = Analysis
    for key in location[:-1]:
        if key in model.model_fields:
            model = model_in(model.model_fields[key].annotation) or model
    return list(model.model_fields)


def _explain(error: Any) -> Notice:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    key = re.sub("^rounds", "survey", key)
    limits = error.get("ctx", {})
    if error["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(str(error["loc"][-1]), _keys_at(error["loc"]), 1, 0)[0]
        return note(
            "the key “{key}” is unknown. Did you mean “{nearest}”?", key=key, nearest=nearest
        )
    if error["type"] == "missing":
        return note("the key “{key}” is missing. Add it.", key=key)
    if error["type"] == "too_long":
        return note(
            "“{key}” takes at most {limit:value|values}. Remove the rest.",
            key=key,
            limit=limits["max_length"],
        )
    if "min_length" in limits and not error["input"]:
        return note("“{key}” is empty. Give it a value, or remove it.", key=key)
    signs = {"gt": ">", "ge": "≥", "le": "≤"}
    allowed = (
        limits.get("expected")
        or limits.get("error")
        or " ".join(f"{signs[bound]} {limit}" for bound, limit in limits.items() if bound in signs)
    )
    if allowed:
        allowed = str(allowed).replace(" or ", ", ")
        return note(
            "“{key}” cannot be {value}. Allowed: {allowed}.",
            key=key,
            value=excerpt(repr(error["input"]), 60),
            allowed=allowed,
        )
    return note(
        "“{key}” has the wrong kind of value: {value}. See the manual's page on the analysis file.",
        key=key,
        value=excerpt(repr(error["input"]), 60),
    )


def validate_analysis(document: dict[str, Any], name: str) -> Analysis:
    """The analysis of a parsed file, or a refusal that explains its first error."""
    if isinstance(document.get("format"), int) and document["format"] > FORMAT:
        raise newer_format(name)
    try:
        return Analysis.model_validate(document)
    except ValidationError as invalid:
        errors = sorted(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise Refusal("{file}: {problem}", file=name, problem=_explain(errors[0])) from None


def newer_format(name: str) -> Refusal:
    """The refusal of a file that a later release wrote."""
    return Refusal("{file} was made by a newer Fertility Atlas. Upgrade to open it.", file=name)


def from_toml(content: bytes, name: str) -> Analysis:
    """The analysis in the bytes of a TOML file."""
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        document = tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except UnicodeError:
        raise Refusal("{file} is not UTF-8 text. Save it with that encoding.", file=name) from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refusal(
            "{file} is not valid TOML: {reason}. Correct that line; write paths with / and text in "
            "straight quotation marks.",
            file=name,
            reason=str(error),
        ) from None
    return validate_analysis(document, name)
