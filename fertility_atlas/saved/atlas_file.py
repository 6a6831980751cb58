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
from fertility_atlas.files.locations import MissingFile, base_name, files_by_name, in_folder, sha256
from fertility_atlas.models.catalogue import is_joint, request_of
from fertility_atlas.pipeline.automatic_setup import with_files_recognised
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.pipeline.saved_summaries import (
    SAVED_COLUMNS,
    SavedEstimates,
    SavedSummaries,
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
from fertility_atlas.surveys.rounds.repeated_data import shared_cluster_warnings, without_copies
from fertility_atlas.version import __version__

SUFFIX = ".atlas"
# Their model had no regional spread. Their analyses open without it, so that estimates move little.
_VERSIONS_WITH_ONE_SPREAD = ("0.", "1.", "2.0.")
_MOST_SETTINGS_BYTES = 10_000_000
_MOST_COPIED_BYTES = 200_000_000
_MOST_BYTES_READ_AGAIN = 50_000_000  # of microdata, for groups that nobody has asked for yet


@dataclass(frozen=True)
class SavedAnalysis:
    """An analysis with its files, and the summaries that stand in for absent microdata."""

    analysis: Analysis
    files: dict[str, Path]
    saved_summaries: SavedSummaries


def microdata_files(analysis: Analysis) -> set[str]:
    """The files that have rows for persons, clusters or villages."""
    names = {source.file for source in analysis.auxiliary if source.aggregate}
    for survey in analysis.surveys.values():
        if survey.layout is None or layout_of(survey).microdata:  # unrecognised, it may be anything
            names.update(source.file for source in survey.sources)
    return names


def _by_open_indicator(analysis: Analysis) -> dict[str, Analysis]:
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
    """The JSON that stands in for the files that are left out, by its place in the zip."""
    surveys = analysis.surveys.values()
    members = {}
    cluster_notices = []  # what only the clusters can show
    if left_out and is_joint(analysis):
        every_round = [
            survey_round for survey in surveys for survey_round in runner.rounds(analysis, survey)
        ]
        cluster_notices = shared_cluster_warnings(without_copies(every_round)[0])
    for number, survey in enumerate(surveys):
        if left_out.isdisjoint(source.file for source in survey.sources):
            continue
        for indicator, variant in _by_open_indicator(analysis).items():
            try:
                rounds = runner.rounds(variant, survey)
                if with_groups:
                    rounds = [
                        replace(
                            survey_round, groups=runner.groups_of_round(variant, survey, position)
                        )
                        for position, survey_round in enumerate(rounds)
                    ]
                members[f"rounds/{number}/{indicator}"] = summaries_json.rounds_json(
                    rounds, cluster_notices
                )
            except Refusal:
                if indicator == analysis.indicator:
                    raise
    for number, source in enumerate(analysis.auxiliary):
        if source.file in left_out:
            covariates = runner.auxiliary(analysis, source)
            members[f"covariates/{number}"] = summaries_json.covariates_json(covariates)
    return members


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _extracts(analysis: Analysis, runner: Runner) -> dict[str, bytes]:
    """The tables and maps without their unread parts, which may be microdata, by file name."""
    names = set(analysis.files()) - microdata_files(analysis)
    extracts = {name: extract_of(name, analysis, runner) for name in names}
    return {name: extract for name, extract in extracts.items() if extract}


def save(
    analysis: Analysis, runner: Runner, with_microdata: bool = False, with_results: bool = True
) -> bytes:
    """The content of an .atlas file. Unless asked for, microdata gives way to its summaries."""
    analysis = with_files_recognised(runner, analysis)[0]
    left_out = {
        name for name in microdata_files(analysis) if not (with_microdata and runner.version(name))
    }
    return _pack(analysis, runner, left_out, _extracts(analysis, runner), with_results)


def save_for_reopening(analysis: Analysis, runner: Runner) -> bytes | None:
    """The content of an .atlas file without results or microdata, for the recent analyses.

    It is None if the files are too large to be copied after every change.
    """
    analysis = with_files_recognised(runner, analysis)[0]
    left_out = microdata_files(analysis)
    extracts = _extracts(analysis, runner)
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
    """The zip's content. `extracts` are written in place of the files of their names."""
    hashes = runner.hashes(analysis)
    originals = runner.saved.of_originals(hashes)
    hashes |= {name: _digest(extract) for name, extract in extracts.items()}
    places = {name: f"files/{k}" for k, name in enumerate(hashes) if name not in left_out}
    entries = [
        {"name": name, "sha256": digest, "original": originals[name], "member": places.get(name)}
        for name, digest in hashes.items()
    ]
    left_out_sizes = [
        runner.files(name).stat().st_size for name in left_out if runner.version(name)
    ]
    with_groups = with_results or sum(left_out_sizes) <= _MOST_BYTES_READ_AGAIN
    members = _summaries(analysis, runner, left_out, with_groups)
    digests = {name: _digest(text.encode()) for name, text in members.items()}
    manifest = {"format": FORMAT, "version": __version__, "files": entries, "summaries": digests}
    if with_results:
        with suppress(Refusal):  # unfinished work may be saved too
            members["estimates.csv"] = (
                runner.run(analysis).table[SAVED_COLUMNS].to_csv(index_label="area")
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
    """The settings in an analysis file, once its layouts and estimator are known to exist."""
    analysis = from_toml(content, name)
    for survey in analysis.surveys.values():
        request_of(analysis, survey)
    return analysis


class _AtlasReader:
    """The reader of an open .atlas file. What was changed since saving raises a ValueError."""

    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(name, unpacked_bytes, limits.UNPACKED_BYTES)
        self._name = name
        self._archive = archive
        self._members = archive.namelist()
        self._manifest = json.loads(self._read("manifest.json", _MOST_SETTINGS_BYTES))
        if self._manifest["format"] > FORMAT:
            raise newer_format(name)

    def load(self, folder: Path) -> SavedAnalysis:
        analysis = read_settings(self._read("analysis.toml", _MOST_SETTINGS_BYTES), self._name)
        if str(self._manifest["version"]).startswith(_VERSIONS_WITH_ONE_SPREAD):
            analysis = analysis.edited({("model", "regional_spread"): False})
        entries = {entry["name"]: entry for entry in self._manifest["files"]}
        files = self._unpack_files(analysis, entries, folder)
        for member, digest in self._manifest.get("summaries", {}).items():
            if _digest(self._read(member)) != digest:
                raise ValueError("a summary was changed")

        saved_summaries = SavedSummaries()
        for file, entry in entries.items():
            digest = str(entry["sha256"])
            saved_summaries.hashes[file] = digest
            saved_summaries.originals[digest] = str(entry.get("original", digest))
        if "evidence.json" in self._members:  # format 1
            cautions = []
            if analysis.indicator == TMFR.key:  # by the one method that format 1 had
                analysis = analysis.edited({("survey", "marital_method"): "open_interval"})
                cautions = [BIASED]
            saved_summaries.rounds[survey_key(analysis, analysis.survey)] = (
                summaries_json.read_format_1(
                    self._read("evidence.json"), base_name(analysis.survey.file), cautions
                )
            )
        self._add_summaries(analysis, saved_summaries)
        if "estimates.csv" in self._members:
            saved_summaries.results[result_key(analysis)] = self._recorded_estimates()
        return SavedAnalysis(analysis, files, saved_summaries)

    def _read(self, member: str, most_bytes: int | None = None) -> bytes:
        size = self._archive.getinfo(member).file_size
        limits.check_unpacked(self._name, size, most_bytes or limits.UNPACKED_IN_MEMORY_BYTES)
        return self._archive.read(member)

    def _unpack_files(
        self, analysis: Analysis, entries: dict[str, dict], folder: Path
    ) -> dict[str, Path]:
        files = {}
        for number, file in enumerate(analysis.files()):
            if member := entries[file]["member"]:
                files[file] = opening.unpack(
                    self._name,
                    self._archive.open(member),
                    folder / str(number),
                    limits.UNPACKED_BYTES,
                )
                if sha256(files[file]) != entries[file]["sha256"]:
                    raise ValueError("a file was changed")
        return files

    def _add_summaries(self, analysis: Analysis, saved_summaries: SavedSummaries) -> None:
        for number, survey in enumerate(analysis.surveys.values()):
            for indicator, variant in _by_open_indicator(analysis).items():
                member = f"rounds/{number}/{indicator}"
                if member in self._members:
                    rounds = summaries_json.read_rounds(self._read(member))
                    saved_summaries.rounds[survey_key(variant, survey)] = rounds
        for number, source in enumerate(analysis.auxiliary):
            member = f"covariates/{number}"
            if member in self._members:
                covariates = summaries_json.read_covariates(self._read(member))
                saved_summaries.covariates[auxiliary_key(analysis, source)] = covariates

    def _recorded_estimates(self) -> SavedEstimates:
        table = pd.read_csv(
            io.BytesIO(self._read("estimates.csv")),
            dtype={"area": str},
            keep_default_na=False,
            na_values={column: [""] for column in SAVED_COLUMNS},
        )
        return SavedEstimates(
            str(self._manifest["version"]), table.set_index("area")[SAVED_COLUMNS].astype(float)
        )


def load(name: str, path: Path, folder: Path) -> SavedAnalysis:
    """Open a saved analysis, and put its files in the empty `folder` under names of our own."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _AtlasReader(name, archive).load(folder)
    except Refusal:
        raise
    except Exception as error:  # whatever is wrong inside, the file is damaged
        raise unreadable(name, error) from error


@contextmanager
def open_analysis(path: Path) -> Iterator[tuple[Analysis, Runner]]:
    """An analysis file or a saved analysis on this machine, and a runner that finds its files."""
    try:
        path = in_folder(Path())(str(path))
    except MissingFile:
        raise MissingFile(
            "The analysis file {file} does not exist. Check its name and its folder.",
            file=str(path),
        ) from None
    if path.suffix.lower() != SUFFIX:
        yield read_settings(path.read_bytes(), path.name), Runner(in_folder(path.parent))
        return
    with temporary_files.new_folder() as folder:
        saved = load(path.name, path, Path(folder))
        runner = Runner(files_by_name(saved.files))
        runner.saved = saved.saved_summaries
        yield saved.analysis, runner
