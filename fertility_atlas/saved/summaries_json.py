"""Figures by area as JSON, for a saved analysis that leaves its microdata out."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from estimators.notices import Notice
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.saved.reworded_notices import in_present_words
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.groups.characteristics import GroupRates
from fertility_atlas.surveys.rounds.survey_round import PastEvidence, Round, whole_period


def _encode(value: Any) -> Any:
    if isinstance(value, Notice):
        return {"notice": value.template, "values": value.values, "warning": value.is_warning}
    if isinstance(value, pd.DataFrame):
        columns = {
            name: column.astype(object).where(column.notna(), None).tolist()
            for name, column in value.items()
        }
        return {"table": columns}
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(type(value))


def _decode(item: dict[str, Any]) -> Any:
    if item.keys() == {"notice", "values", "warning"}:
        saved = Notice(str(item["notice"]), dict(item["values"]), bool(item["warning"]))
        return in_present_words(saved)
    if item.keys() == {"table"}:
        return pd.DataFrame(
            {
                name: [np.nan if cell is None else cell for cell in cells]
                for name, cells in item["table"].items()
            }
        )
    return item


def _evidence_document(evidence: Evidence) -> dict[str, Any]:
    return {
        "areas": evidence.areas.rename_axis("area").reset_index(),
        "overall": evidence.overall,
        "design_effect": evidence.design_effect,
        "tables": evidence.tables,
        "notices": evidence.notices,
        "women": evidence.women,
        "period": evidence.period,
        "measure": evidence.measure,
        "level_in_doubt": evidence.level_in_doubt,
    }


def _as_evidence(document: dict[str, Any]) -> Evidence:
    return Evidence(
        document["areas"].set_index("area").rename_axis(None),
        float(document["overall"]),
        float(document["design_effect"]),
        dict(document["tables"]),
        tuple(document["notices"]),
        women=document.get("women"),
        period=tuple(map(int, document.get("period", [0]))),
        measure=document.get("measure"),
        level_in_doubt=tuple(document.get("level_in_doubt", ())),
    )


def _groups_document(groups: GroupRates | None) -> list[Any] | None:
    return None if groups is None else [groups.table, groups.notices]


def rounds_json(rounds: list[Round], notices: Sequence[Notice] = ()) -> str:
    """A survey's rounds as JSON. `notices` are added to each round's."""
    documents = [
        {
            "file": survey_round.file,
            "source": survey_round.source,
            "year": survey_round.year,
            "by_year": survey_round.tells_years_apart,
            "evidence": _evidence_document(survey_round.evidence)
            | {"notices": (*survey_round.evidence.notices, *notices)},
            "groups": _groups_document(survey_round.groups),
            "tables": survey_round.past().tables,
            "in_year": [
                [year, _evidence_document(evidence_of_year())]
                for year, evidence_of_year in survey_round.past().in_year.items()
            ],
        }
        for survey_round in rounds
    ]
    return json.dumps(documents, default=_encode)


def _as_round(document: dict[str, Any]) -> Round:
    year = None if document["year"] is None else int(document["year"])
    evidence = _as_evidence(document["evidence"])
    tables = dict(document["tables"])
    in_year = {
        int(key): partial(replace, _as_evidence(saved)) for key, saved in document["in_year"]
    }
    if year and not in_year and "panel" in tables:  # version 2.0 put a long period at its last year
        evidence = replace(evidence, period=whole_period(year, tables["panel"]["span"].max()))
    saved_groups = document.get("groups")
    return Round(
        file=str(document["file"]),
        source=str(document["source"]),
        year=year,
        evidence=evidence,
        past=partial(PastEvidence, tables, in_year),
        tells_years_apart=bool(in_year or document.get("by_year")),
        groups=GroupRates(saved_groups[0], tuple(saved_groups[1])) if saved_groups else None,
    )


def read_rounds(content: bytes) -> list[Round]:
    return list(map(_as_round, json.loads(content, object_hook=_decode)))


def read_format_1(content: bytes, file: str, cautions: list[Notice]) -> list[Round]:
    """The round in format 1's evidence.json: one indicator, with no year and no checksum."""
    evidence = _as_evidence(json.loads(content, object_hook=_decode))
    if (
        not evidence.areas.index.is_unique
        or evidence.for_areas(evidence.areas.index).astype(float).empty
    ):
        raise ValueError("not evidence")
    return [
        Round(
            file, "", None, replace(evidence, notices=(*evidence.notices, *cautions)), PastEvidence
        )
    ]


def covariates_json(covariates: Covariates) -> str:
    document = {
        "areas": list(covariates.frame.index),
        "names": list(covariates.frame),
        "values": covariates.frame.to_numpy().tolist(),
        "years": [
            [year, frame.reindex_like(covariates.frame).to_numpy().tolist()]
            for year, frame in covariates.years.items()
        ],
        "labels": covariates.labels,
        "notices": covariates.notices,
    }
    return json.dumps(document, default=_encode)


def read_covariates(content: bytes) -> Covariates:
    document = json.loads(content, object_hook=_decode)
    return Covariates(
        pd.DataFrame(document["values"], document["areas"], document["names"], float),
        labels=dict(document.get("labels", {})),
        notices=list(document["notices"]),
        years={
            int(year): pd.DataFrame(values, document["areas"], document["names"], float)
            for year, values in document.get("years", [])
        },
    )
