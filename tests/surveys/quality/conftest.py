import pytest

from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis


@pytest.fixture
def read(tmp_path, put):
    """The evidence of a survey's one round, with no model fitted."""

    def go(frame, settings, **top):
        survey, model = {"file": put(frame), **settings}, {"life_table_level": 25}
        model |= {"estimator": "direct" if "mother_line" not in settings["columns"] else "auto"}
        document = {"geography": "none", "survey": survey, "model": model, **top}
        analysis = validate_analysis(document, "analysis.toml")
        (only,) = Runner(in_folder(tmp_path)).rounds(analysis, analysis.survey)
        return only.evidence

    return go
