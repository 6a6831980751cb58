"""The sentences on what the model gained."""

from fertility_atlas.text.method import precision


def test_the_model_is_not_blamed_for_the_error_that_a_benchmark_adds(run_ntt, ntt):
    def said(**settings):
        return " ".join(map(str, precision.sentences(run_ntt(ntt, **settings))))

    assert "cuts the typical error" in said()
    far_off = said(benchmark={"level": "province", "targets": {"Nusa Tenggara Timur": 4}})
    assert "After benchmarking, little or no precision is gained" in far_off
    assert "The model adds" not in far_off
