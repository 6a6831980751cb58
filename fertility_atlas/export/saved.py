"""A whole analysis in one file: a zip of its settings and data, with nothing that can run.

manifest.json   the format's version, and each file's name, hash and place in the zip
analysis.toml   the settings
files/N         the files as they were read
evidence.json   only where microdata is left out: the survey's figures by area
"""

import io
import json
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal
from fertility_atlas import __version__
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.files import formats, limits
from fertility_atlas.files.locations import among, in_folder, sha256
from fertility_atlas.files.table import unreadable
from fertility_atlas.models.catalogue import request_of
from fertility_atlas.runner import Runner
from fertility_atlas.settings.analysis import Analysis, from_toml, newer_format
from fertility_atlas.stand_ins import StandIns, auxiliary_key, survey_key
from fertility_atlas.surveys.catalogue import LAYOUTS
from fertility_atlas.surveys.evidence import Evidence

SUFFIX = ".atlas"
FORMAT = 1
_LARGEST_SETTINGS = 10_000_000


@dataclass(frozen=True)
class Saved:
    analysis: Analysis
    files: dict[str, Path]
    stand_ins: StandIns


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


def _evidence_json(evidence: Evidence) -> str:
    document = {
        "areas": evidence.areas.rename_axis("area").reset_index(),
        "overall": evidence.overall,
        "design_effect": evidence.design_effect,
        "tables": evidence.tables,
        "notices": evidence.notices,
    }
    return json.dumps(document, default=_encode)


def _read_evidence(content: bytes) -> Evidence:
    document = json.loads(content, object_hook=_decode)
    areas = document["areas"].set_index("area").rename_axis(None)
    return Evidence(
        areas,
        float(document["overall"]),
        float(document["design_effect"]),
        dict(document["tables"]),
        tuple(document["notices"]),
    )


def _covariates_json(found: Covariates) -> str:
    document = {
        "areas": list(found.frame.index),
        "names": list(found.frame),
        "values": found.frame.to_numpy().tolist(),
        "notices": found.notices,
    }
    return json.dumps(document, default=_encode)


def _read_covariates(content: bytes) -> Covariates:
    document = json.loads(content, object_hook=_decode)
    return Covariates(
        pd.DataFrame(document["values"], document["areas"], document["names"], float),
        notices=list(document["notices"]),
    )


def microdata_files(analysis: Analysis) -> set[str]:
    """The files that have rows for persons, clusters or villages."""
    survey, sources = analysis.survey, [own for own in analysis.auxiliary if own.aggregate]
    people = [survey, survey.clusters] if LAYOUTS[survey.layout].microdata else []
    return {source.file for source in (*people, *sources) if source}


def save(analysis: Analysis, runner: Runner, with_microdata: bool = False) -> bytes:
    left_out = {
        name for name in microdata_files(analysis) if not (with_microdata and runner.version(name))
    }
    entries = [
        {"name": name, "sha256": digest, "member": None if name in left_out else f"files/{k}"}
        for k, (name, digest) in enumerate(runner.hashes(analysis).items())
    ]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr(
            "manifest.json",
            json.dumps({"format": FORMAT, "version": __version__, "files": entries}, indent=2),
        )
        archive.writestr("analysis.toml", analysis.to_toml())
        for entry in entries:
            if entry["member"]:
                archive.write(runner.files(str(entry["name"])), entry["member"])
        if left_out & {own.file for own in (analysis.survey, analysis.survey.clusters) if own}:
            archive.writestr("evidence.json", _evidence_json(runner.evidence(analysis)))
        for k, source in enumerate(analysis.auxiliary):
            if source.file in left_out:
                archive.writestr(
                    f"covariates/{k}", _covariates_json(runner.auxiliary(analysis, source))
                )
    return content.getvalue()


def read_settings(content: bytes, name: str) -> Analysis:
    """An analysis file whose layout and estimator exist."""
    analysis = from_toml(content, name)
    request_of(analysis)
    return analysis


def _load(name: str, archive: zipfile.ZipFile, folder: Path) -> Saved:
    limits.check_unpacked(
        name, sum(member.file_size for member in archive.infolist()), limits.UNPACKED_BYTES
    )

    def read(member: str, limit: int) -> bytes:
        limits.check_unpacked(name, archive.getinfo(member).file_size, limit)
        return archive.read(member)

    manifest = json.loads(read("manifest.json", _LARGEST_SETTINGS))
    if manifest["format"] > FORMAT:
        raise newer_format(name)
    analysis = read_settings(read("analysis.toml", _LARGEST_SETTINGS), name)
    entries = {entry["name"]: entry for entry in manifest["files"]}
    files = {}
    for k, file in enumerate(analysis.files()):
        if member := entries[file]["member"]:
            files[file] = formats.unpack(
                name, archive.open(member), folder / str(k), limits.UNPACKED_BYTES
            )
            if sha256(files[file]) != entries[file]["sha256"]:
                raise ValueError("a file was changed")
    stand_ins = StandIns({file: str(entry["sha256"]) for file, entry in entries.items()})
    members, most = archive.namelist(), limits.UNPACKED_IN_MEMORY_BYTES
    if "evidence.json" in members:
        stand_ins.evidence[survey_key(analysis)] = _read_evidence(read("evidence.json", most))
    for k, source in enumerate(analysis.auxiliary):
        if f"covariates/{k}" in members:
            stand_ins.covariates[auxiliary_key(analysis, source)] = _read_covariates(
                read(f"covariates/{k}", most)
            )
    return Saved(analysis, files, stand_ins)


def load(name: str, path: Path, folder: Path) -> Saved:
    """Open a saved analysis, and put its files in the empty `folder` under names of our own."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _load(name, archive, folder)
    except Refusal:
        raise
    except Exception as error:  # whatever is wrong inside, the file is damaged
        raise unreadable(name, error) from error


@contextmanager
def open_analysis(path: Path) -> Iterator[tuple[Analysis, Runner]]:
    """An analysis file or a saved analysis on this machine, and a runner that finds its files."""
    path = in_folder(Path())(str(path))
    if path.suffix.lower() != SUFFIX:
        yield read_settings(path.read_bytes(), path.name), Runner(in_folder(path.parent))
        return
    with tempfile.TemporaryDirectory(prefix="fertility-atlas-") as folder:
        saved = load(path.name, path, Path(folder))
        runner = Runner(among(saved.files))
        runner.saved = saved.stand_ins
        yield saved.analysis, runner
