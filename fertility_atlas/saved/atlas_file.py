"""A whole analysis in one file: a zip of its settings and data, with nothing that can run.

manifest.json   the format's version, and each file's name, hash and place in the zip
analysis.toml   the settings
files/N         the files; of a workbook, archive or GeoPackage, only the parts that were read
estimates.csv   the results, to tell whether a later release gives the same
rounds/N/tfr    only where microdata is left out: a survey's figures by area, for an indicator
covariates/N    likewise, for a file of villages
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from estimators.indicators import HEADLINE_PAIR, TMFR
from estimators.notices import Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.failures import unreadable
from fertility_atlas.files.formats import opening
from fertility_atlas.files.locations import base_name, files_by_name, in_folder, sha256
from fertility_atlas.models.catalogue import is_joint, request_of
from fertility_atlas.pipeline.automatic_setup import recognised
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.pipeline.saved_summaries import (
    RECORDED,
    Recorded,
    StandIns,
    auxiliary_key,
    result_key,
    survey_key,
)
from fertility_atlas.saved import summaries_json
from fertility_atlas.saved.file_extracts import extract_of
from fertility_atlas.settings.analysis import FORMAT, Analysis, from_toml, newer_format
from fertility_atlas.storage import temporary_files
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.layouts.open_intervals import BIASED
from fertility_atlas.surveys.rounds.repeated_data import shared_clusters, without_copies
from fertility_atlas.version import __version__

SUFFIX = ".atlas"
_WITH_ONE_SPREAD = ("0.", "1.", "2.0.")  # versions, whose analyses keep it so as to move little
_LARGEST_SETTINGS = 10_000_000
_MOST_COPIED_BYTES = 200_000_000
_MOST_BYTES_READ_AGAIN = 50_000_000  # of microdata, for groups that nobody has asked for yet


@dataclass(frozen=True)
class SavedAnalysis:
    analysis: Analysis
    files: dict[str, Path]
    stand_ins: StandIns


def microdata_files(analysis: Analysis) -> set[str]:
    """The files that have rows for persons, clusters or villages."""
    names = {source.file for source in analysis.auxiliary if source.aggregate}
    for survey in analysis.surveys.values():
        if survey.layout is None or layout_of(survey).microdata:  # unrecognised, it may be anything
            names.update(source.file for source in survey.sources)
    return names


def _variants(analysis: Analysis) -> dict[str, Analysis]:
    """The analysis under each indicator that stays open to it without its microdata."""
    indicators: list[str] = [analysis.indicator]
    if analysis.indicator in HEADLINE_PAIR:
        indicators += HEADLINE_PAIR
    if analysis.benchmark.of:
        indicators.append(analysis.benchmark.of.indicator)
    return {name: analysis.edited({("indicator",): name}) for name in indicators}


def _summaries(
    analysis: Analysis, runner: Runner, left_out: set[str], with_groups: bool
) -> dict[str, str]:
    """What stands in for the files that are left out, by its place in the zip."""
    surveys, members = analysis.surveys.values(), {}
    between_rounds = []  # what only the clusters can show
    if left_out and is_joint(analysis):
        every_round = [each for survey in surveys for each in runner.rounds(analysis, survey)]
        between_rounds = shared_clusters(without_copies(every_round)[0])
    for k, survey in enumerate(analysis.surveys.values()):
        if left_out.isdisjoint(source.file for source in survey.sources):
            continue
        for name, variant in _variants(analysis).items():
            try:
                rounds = runner.rounds(variant, survey)
                if with_groups:
                    rounds = [
                        replace(found, groups=runner.groups_of_round(variant, survey, position))
                        for position, found in enumerate(rounds)
                    ]
                members[f"rounds/{k}/{name}"] = summaries_json.rounds_json(rounds, between_rounds)
            except Refusal:
                if name == analysis.indicator:
                    raise
    for k, source in enumerate(analysis.auxiliary):
        if source.file in left_out:
            members[f"covariates/{k}"] = summaries_json.covariates_json(
                runner.auxiliary(analysis, source)
            )
    return members


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _extracts(analysis: Analysis, runner: Runner) -> dict[str, bytes]:
    """The tables and maps without their unread parts, which may be microdata, by file name."""
    names = set(analysis.files()) - microdata_files(analysis)
    return {name: extract for name in names if (extract := extract_of(name, analysis, runner))}


def save(
    analysis: Analysis, runner: Runner, with_microdata: bool = False, with_results: bool = True
) -> bytes:
    analysis = recognised(runner, analysis)[0]
    left_out = {
        name for name in microdata_files(analysis) if not (with_microdata and runner.version(name))
    }
    return _pack(analysis, runner, left_out, _extracts(analysis, runner), with_results)


def save_for_reopening(analysis: Analysis, runner: Runner) -> bytes | None:
    """Without results or microdata.

    None if the files are too large to be copied after every change.
    """
    analysis = recognised(runner, analysis)[0]
    left_out, extracts = microdata_files(analysis), _extracts(analysis, runner)
    size = sum(
        len(extracts[name]) if name in extracts else runner.files(name).stat().st_size
        for name in set(analysis.files()) - left_out
    )
    if size > _MOST_COPIED_BYTES:
        return None
    return _pack(analysis, runner, left_out, extracts, with_results=False)


def _pack(
    analysis: Analysis,
    runner: Runner,
    left_out: set[str],
    extracts: dict[str, bytes],
    with_results: bool,
) -> bytes:
    """`extracts` are written in place of the files of their names."""
    hashes = runner.hashes(analysis)
    originals = runner.saved.of_originals(hashes)
    hashes |= {name: _digest(part) for name, part in extracts.items()}
    places = {name: f"files/{k}" for k, name in enumerate(hashes) if name not in left_out}
    entries = [
        {"name": name, "sha256": digest, "original": originals[name], "member": places.get(name)}
        for name, digest in hashes.items()
    ]
    sizes = [runner.files(name).stat().st_size for name in left_out if runner.version(name)]
    with_groups = with_results or sum(sizes) <= _MOST_BYTES_READ_AGAIN
    members = _summaries(analysis, runner, left_out, with_groups)
    digests = {name: _digest(text.encode()) for name, text in members.items()}
    manifest = {"format": FORMAT, "version": __version__, "files": entries, "summaries": digests}
    if with_results:
        with suppress(Refusal):  # unfinished work may be saved too
            members["estimates.csv"] = (
                runner.run(analysis).table[RECORDED].to_csv(index_label="area")
            )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr("manifest.json", json.dumps(manifest, indent=2))
        archive.writestr("analysis.toml", analysis.to_toml())
        for name, place in places.items():
            if name in extracts:
                archive.writestr(place, extracts[name])
            else:
                archive.write(runner.files(name), place)
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def read_settings(content: bytes, name: str) -> Analysis:
    """An analysis file whose layout and estimator exist."""
    analysis = from_toml(content, name)
    for survey in analysis.surveys.values():
        request_of(analysis, survey)
    return analysis


def _load(name: str, archive: zipfile.ZipFile, folder: Path) -> SavedAnalysis:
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
    if str(manifest["version"]).startswith(_WITH_ONE_SPREAD):
        analysis = analysis.edited({("model", "regional_spread"): False})
    entries = {entry["name"]: entry for entry in manifest["files"]}
    files = {}
    for k, file in enumerate(analysis.files()):
        if member := entries[file]["member"]:
            files[file] = opening.unpack(
                name, archive.open(member), folder / str(k), limits.UNPACKED_BYTES
            )
            if sha256(files[file]) != entries[file]["sha256"]:
                raise ValueError("a file was changed")
    for member, digest in manifest.get("summaries", {}).items():
        if _digest(read(member, limits.UNPACKED_IN_MEMORY_BYTES)) != digest:
            raise ValueError("a summary was changed")
    stand_ins = StandIns()
    for file, entry in entries.items():
        stand_ins.hashes[file] = digest = str(entry["sha256"])
        stand_ins.originals[digest] = str(entry.get("original", digest))
    members, most = archive.namelist(), limits.UNPACKED_IN_MEMORY_BYTES
    if "evidence.json" in members:
        if marital := analysis.indicator == TMFR.key:  # by the one method that format 1 had
            analysis = analysis.edited({("survey", "marital_method"): "open_interval"})
        found = summaries_json.read_format_1(
            read("evidence.json", most), base_name(analysis.survey.file), [BIASED] * marital
        )
        stand_ins.rounds[survey_key(analysis, analysis.survey)] = found
    for k, survey in enumerate(analysis.surveys.values()):
        for indicator, variant in _variants(analysis).items():
            if (member := f"rounds/{k}/{indicator}") in members:
                stand_ins.rounds[survey_key(variant, survey)] = summaries_json.read_rounds(
                    read(member, most)
                )
    if "estimates.csv" in members:
        table = pd.read_csv(
            io.BytesIO(read("estimates.csv", most)),
            dtype={"area": str},
            keep_default_na=False,
            na_values={name: [""] for name in RECORDED},
        )
        stand_ins.results[result_key(analysis)] = Recorded(
            str(manifest["version"]), table.set_index("area")[RECORDED].astype(float)
        )
    for k, source in enumerate(analysis.auxiliary):
        if f"covariates/{k}" in members:
            stand_ins.covariates[auxiliary_key(analysis, source)] = summaries_json.read_covariates(
                read(f"covariates/{k}", most)
            )
    return SavedAnalysis(analysis, files, stand_ins)


def load(name: str, path: Path, folder: Path) -> SavedAnalysis:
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
    with temporary_files.new_folder() as folder:
        saved = load(path.name, path, Path(folder))
        runner = Runner(files_by_name(saved.files))
        runner.saved = saved.stand_ins
        yield saved.analysis, runner
