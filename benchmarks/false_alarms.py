"""How often the checks of microdata doubt a complete file, and how often they notice a gap.

python -m benchmarks.false_alarms [SURVEYS]
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimators.notices import Refusal
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.files.locations import files_by_name, in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.surveys.evidence import Evidence
from tests.surveys.quality import populations
from tests.surveys.quality.populations import HISTORY, RECENT, ROSTER, Population


def alarms(evidence: Evidence) -> list[str]:
    """The topics of the checks that doubt a survey, or else the warnings about its level."""
    checks = evidence.tables.get("checks", pd.DataFrame(columns=["topic", "status"]))
    topics = list(checks["topic"][checks["status"].isin(["doubt", "allowed_for"])])
    return topics or [str(notice) for notice in evidence.level_in_doubt]


def alarms_in(frame: pd.DataFrame, settings: dict[str, Any]) -> list[str]:
    """The alarms that reading these rows raises. A refusal counts as one."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_parquet(Path(folder) / "survey.parquet")
        survey = {"file": "survey.parquet", **settings}
        document = {"geography": "none", "survey": survey, "model": {"life_table_level": 25}}
        analysis = validate_analysis(document, "analysis.toml")
        try:
            return alarms(Runner(in_folder(Path(folder))).evidence(analysis))
        except Refusal as refusal:
            return [str(refusal)]


def any_population(seed: int) -> Population:
    """30 to 20,000 women in up to 200 areas, with a TFR from 0.8 to 8 that may be changing fast."""
    random = np.random.default_rng(seed)
    women, tfr = np.exp(random.uniform(np.log([30, 0.8]), np.log([20_000, 8])))
    patterns = [populations.BROAD]
    if tfr < 4:
        patterns.append(populations.EARLY)
    if tfr < 2:
        patterns.append(populations.LATE)
    pattern = patterns[random.integers(len(patterns))]
    areas = random.choice([1, 4, 30, 200])
    yearly_change = random.uniform(-0.06, 0.03)
    return Population(seed, int(women), tfr, pattern, areas, yearly_change)


def print_false_alarms(surveys: int) -> None:
    doubted_files = 0
    for seed in range(surveys):
        people = any_population(seed)
        files = (people.recent_births(), people.histories(), people.roster())
        for frame, settings in zip(files, (RECENT, HISTORY, ROSTER), strict=True):
            if seed % 2 == 0:
                frame = frame.drop(columns="ever_married")
            topics = alarms_in(frame, settings)
            if topics:
                doubted_files += 1
                print(f"Seed {seed}, {len(people.women)} women, {settings['layout']}: {topics}")
    print(f"False alarms: {doubted_files} of {3 * surveys} complete simulated files", flush=True)


def print_alarms_of_examples() -> None:
    for name, example in EXAMPLES.items():
        runner = Runner(files_by_name(example.files()))
        for survey in example.analysis.surveys.values():
            for survey_round in runner.rounds(example.analysis, survey):
                if "checks" in survey_round.evidence.tables:
                    print(f"Example {name}, {survey_round.name}: {alarms(survey_round.evidence)}")


def _faulty_files(people: Population) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    women, histories, roster = people.recent_births(), people.histories(), people.roster()
    wives = women[women["ever_married"]]
    return {
        "No never-married women": (wives, RECENT),
        "The same, with no marital status": (wives.drop(columns="ever_married"), RECENT),
        "No childless women": (histories.dropna(subset="child_01"), HISTORY),
        "No women of 25-29": (women[women["age"] // 5 != 5], RECENT),
        "No sons": (roster[roster["sex"] == 2], ROSTER),
        "No infants": (roster[roster["age"] > 0], ROSTER),
        "Births since a January": (people.histories(lambda date, _: date >= 1381), HISTORY),
        "Last births only": (histories.loc[:, :"child_01"], HISTORY),
    }


def print_gaps_noticed(surveys: int) -> None:
    for women in (300, 3000):
        noticed = Counter[str]()
        for seed in range(surveys):
            for fault, file in _faulty_files(Population(seed, women, 2 + seed % 4)).items():
                noticed[fault] += 1 if alarms_in(*file) else 0
        print(f"Noticed among {women} women, of {surveys}: {dict(noticed)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "surveys", type=int, nargs="?", default=200, help="simulated surveys in each layout"
    )
    surveys = parser.parse_args().surveys
    print_false_alarms(surveys)
    print_alarms_of_examples()
    print_gaps_noticed(max(1, surveys // 25))


if __name__ == "__main__":
    main()
