"""Which data the page on ages 10-14 opens on."""

import pytest

from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline import early_ages
from fertility_atlas.pipeline.runner import Runner
from tests.helpers import HISTORY, histories


@pytest.mark.slow
def test_birth_histories_can_serve_and_a_table_of_tfr_cannot(run, run_ntt, ntt, tmp_path):
    runner = Runner(in_folder(tmp_path))
    assert early_ages.can_be_estimated(runner, run(histories(), "birth_history", HISTORY).analysis)
    assert not early_ages.can_be_estimated(
        runner, run_ntt(ntt, model={"estimator": "direct"}).analysis
    )
