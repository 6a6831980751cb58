import pytest

from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis


@pytest.fixture
def analyse(tmp_path, put):
    """Run an analysis that says only what it is given. A survey is a frame or a file's name."""

    def go(survey, settings=None, model=None, **top):
        def source(table_or_name, more):
            return {
                "file": table_or_name if isinstance(table_or_name, str) else put(table_or_name),
                **(more or {}),
            }

        surveys = survey if isinstance(survey, list) else source(survey, settings)
        document = {"survey": surveys, "model": {"estimator": "direct", **(model or {})}, **top}
        return Runner(in_folder(tmp_path)).run(validate_analysis(document, "analysis.toml"))

    return go
