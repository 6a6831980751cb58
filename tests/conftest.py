import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

import pandas as pd
import pytest
from hypothesis import settings

from fertility_atlas.examples.catalogue import PUBLISHED
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def put(tmp_path):
    """Write a frame, text or bytes to the test's folder, and give the file's name."""

    def write(content, name="survey.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def run(tmp_path, put):
    """Run an analysis of a survey. A role's column has the role's name unless one is given."""

    def run_analysis(survey, layout, roles, options=None, model=None, **settings):
        columns = {role: role for role in roles.split()} if isinstance(roles, str) else roles
        is_file_name = isinstance(survey, str) and survey != "" and "\n" not in survey
        document = {
            "geography": "none",
            "survey": {
                "file": survey if is_file_name else put(survey),
                "layout": layout,
                "columns": columns,
                **(options or {}),
            },
            "model": {"estimator": "direct", **(model or {})},
            **settings,
        }
        return Runner(in_folder(tmp_path)).run(validate_analysis(document, "analysis.toml"))

    return run_analysis


@pytest.fixture
def ntt():
    return pd.read_csv(PUBLISHED / "ntt_tfr_2019.csv")


@pytest.fixture
def run_ntt(run):
    def run_analysis(survey, options=None, model=None, columns=None, **settings):
        roles = {"area": "district", "estimate": "tfr", "rse": "rse"} | (columns or {})
        return run(
            survey,
            "area_estimates",
            roles,
            options,
            {"estimator": "fay_herriot", **(model or {})},
            **{"geography": "indonesia", **settings},
        )

    return run_analysis
