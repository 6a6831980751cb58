"""What a saved analysis holds in place of its microdata."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.notices import Notice, warning
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.models.catalogue import request_of
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sources import Auxiliary
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.rounds.survey_round import Round

SAVED_COLUMNS = ["estimate", "lower", "upper"]
_TOLERANCE = 1e-4  # relative; machines differ in their last digits


@dataclass(frozen=True, eq=False)
class SavedEstimates:
    """The results that were saved, by area, and the release that gave them."""

    version: str
    table: pd.DataFrame

    def differences(self, now: pd.DataFrame) -> list[Notice]:
        """A warning, if the estimates `now` differ from the saved ones."""
        saved, current = self.table.align(now[SAVED_COLUMNS].astype(float))
        is_close = np.isclose(current, saved, rtol=_TOLERANCE, atol=0, equal_nan=True)
        has_changed = ~is_close.all(axis=1)
        notice = warning(
            "The results differ from those that version {version} saved with this analysis, in "
            "{count:area|areas}. The largest change of an estimate is {change:.3g}. The saved "
            "file keeps the old figures, as estimates.csv.",
            version=self.version,
            count=int(has_changed.sum()),
            change=float((current - saved)["estimate"].abs().fillna(0).max()),
        )
        return [notice] if has_changed.any() else []


@dataclass(frozen=True)
class SavedSummaries:
    """What a saved analysis holds in place of the microdata that it left out."""

    hashes: dict[str, str] = field(default_factory=dict)  # by file name
    rounds: dict[str, list[Round]] = field(default_factory=dict)  # by survey_key
    covariates: dict[str, Covariates] = field(default_factory=dict)  # by auxiliary_key
    results: dict[str, SavedEstimates] = field(default_factory=dict)  # by result_key
    originals: dict[str, str] = field(default_factory=dict)  # a whole file's hash, by its extract's

    def of_originals(self, hashes: dict[str, str]) -> dict[str, str]:
        """The hashes, with that of the analyst's whole file where only an extract was saved."""
        return {name: self.originals.get(digest, digest) for name, digest in hashes.items()}


def result_key(analysis: Analysis) -> str:
    """A key that is equal for two analyses that give the same numbers."""
    return analysis.model_dump_json(exclude={"language"})


def auxiliary_key(analysis: Analysis, source: Auxiliary) -> str:
    """A key that is equal for two analyses in which a file gives the same covariates."""
    return source.model_dump_json() + analysis.geography + analysis.boundaries.model_dump_json()


def survey_key(analysis: Analysis, survey: Survey) -> str:
    """A key that is equal for two analyses in which a survey gives the same evidence."""
    context = analysis.model_dump(mode="json", include={"indicator", "geography", "boundaries"})
    route = route_of(request_of(analysis, survey))
    if route.needs_life_table:
        mortality = {"life_table_level", "life_expectancy", "life_table", "years"}
        context["model"] = analysis.model.model_dump(mode="json", include=mortality)
        if any(isinstance(value, str) for value in context["model"].values()):
            context |= analysis.model_dump(mode="json", include={"auxiliary", "derived"})
    settings = survey.model_dump(mode="json", exclude={"reference"})
    return json.dumps([route.read.__name__, settings, context], sort_keys=True)
