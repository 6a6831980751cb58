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
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.groups.characteristics import Groups
from fertility_atlas.surveys.rounds.survey_round import Past, Round, whole_period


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
        return Notice(str(item["notice"]), dict(item["values"]), bool(item["warning"]))
    if item.keys() == {"table"}:
        return pd.DataFrame(
            {
                name: [np.nan if cell is None else cell for cell in cells]
                for name, cells in item["table"].items()
            }
        )
    return item


def _evidence(found: Evidence) -> dict[str, Any]:
    return {
        "areas": found.areas.rename_axis("area").reset_index(),
        "overall": found.overall,
        "design_effect": found.design_effect,
        "tables": found.tables,
        "notices": found.notices,
        "women": found.women,
        "period": found.period,
        "measure": found.measure,
        "level_in_doubt": found.level_in_doubt,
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


def rounds_json(rounds: list[Round], notices: Sequence[Notice] = ()) -> str:
    """`notices` are added to each round's."""
    documents = [
        {
            "file": own.file,
            "source": own.source,
            "year": own.year,
            "by_year": own.tells_years_apart,
            "evidence": _evidence(own.evidence) | {"notices": (*own.evidence.notices, *notices)},
            "groups": own.groups and [own.groups.table, own.groups.notices],
            "tables": own.past().tables,
            "in_year": [[year, _evidence(make())] for year, make in own.past().in_year.items()],
        }
        for own in rounds
    ]
    return json.dumps(documents, default=_encode)


def _as_round(document: dict[str, Any]) -> Round:
    year = None if document["year"] is None else int(document["year"])
    found, tables = _as_evidence(document["evidence"]), dict(document["tables"])
    in_year = {
        int(key): partial(replace, _as_evidence(saved)) for key, saved in document["in_year"]
    }
    if year and not in_year and "panel" in tables:  # version 2.0 put a long period at its last year
        found = replace(found, period=whole_period(year, tables["panel"]["span"].max()))
    past, by_year = partial(Past, tables, in_year), bool(in_year or document.get("by_year"))
    saved = document.get("groups")
    groups = Groups(saved[0], tuple(saved[1])) if saved else None
    file, source = str(document["file"]), str(document["source"])
    return Round(file, source, year, found, past, by_year, groups=groups)


def read_rounds(content: bytes) -> list[Round]:
    return list(map(_as_round, json.loads(content, object_hook=_decode)))


def read_format_1(content: bytes, file: str, cautions: list[Notice]) -> list[Round]:
    """Its evidence.json holds one indicator of one survey, with no year and no checksum."""
    found = _as_evidence(json.loads(content, object_hook=_decode))
    if not found.areas.index.is_unique or found.on(found.areas.index).astype(float).empty:
        raise ValueError("not evidence")
    return [Round(file, "", None, replace(found, notices=(*found.notices, *cautions)), Past)]


def covariates_json(found: Covariates) -> str:
    document = {
        "areas": list(found.frame.index),
        "names": list(found.frame),
        "values": found.frame.to_numpy().tolist(),
        "years": [
            [year, own.reindex_like(found.frame).to_numpy().tolist()]
            for year, own in found.years.items()
        ],
        "labels": found.labels,
        "notices": found.notices,
    }
    return json.dumps(document, default=_encode)


def read_covariates(content: bytes) -> Covariates:
    document = json.loads(content, object_hook=_decode)
    return Covariates(
        pd.DataFrame(document["values"], document["areas"], document["names"], float),
        labels=dict(document.get("labels", {})),
        notices=list(document["notices"]),
        years={
            int(year): pd.DataFrame(own, document["areas"], document["names"], float)
            for year, own in document.get("years", [])
        },
    )
