"""What a saved analysis holds in place of its microdata."""

import json
from dataclasses import dataclass, field

from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.models.catalogue import request_of
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sources import Auxiliary
from fertility_atlas.surveys.evidence import Evidence


@dataclass(frozen=True)
class StandIns:
    """What a saved analysis holds in place of the microdata that it left out."""

    hashes: dict[str, str] = field(default_factory=dict)  # by file name
    evidence: dict[str, Evidence] = field(default_factory=dict)  # by survey_key
    covariates: dict[str, Covariates] = field(default_factory=dict)  # by auxiliary_key


def auxiliary_key(analysis: Analysis, source: Auxiliary) -> str:
    return source.model_dump_json() + analysis.geography + analysis.boundaries.model_dump_json()


def survey_key(analysis: Analysis) -> str:
    """Equal for two analyses whose evidence is the same."""
    own = analysis.model_dump(
        mode="json", include={"survey", "indicator", "geography", "boundaries"}
    )
    route = request_of(analysis).route
    if route.needs_life_table:
        mortality = {"life_table_level", "life_expectancy", "life_table", "years"}
        own["model"] = analysis.model.model_dump(mode="json", include=mortality)
        if any(isinstance(value, str) for value in own["model"].values()):
            own |= analysis.model_dump(mode="json", include={"auxiliary", "derived"})
    return json.dumps([route.read.__name__, own], sort_keys=True)
