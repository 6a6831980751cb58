"""The sentences on what the model gained."""

from fertility_atlas.text.method import precision


def test_the_model_is_not_blamed_for_the_error_that_a_benchmark_adds(run_ntt, ntt):
    def said(**settings):
        return " ".join(map(str, precision.sentences(run_ntt(ntt, **settings))))

    assert "cuts the typical error" in said()
    far_off = said(benchmark={"level": "province", "targets": {"Nusa Tenggara Timur": 4}})
    assert "After benchmarking, little or no precision is gained" in far_off
    assert "The model adds" not in far_off


def test_a_benchmark_that_was_not_applied_is_not_said_to_have_moved_anything(run_ntt, ntt):
    benchmark = {"level": "province", "targets": {"Nusa Tenggara Timur": 4}}
    assert precision.is_moved_by_benchmark(run_ntt(ntt, benchmark=benchmark).table)
    part_of_the_province = run_ntt(ntt[:8], benchmark=benchmark)
    assert part_of_the_province.shift is not None
    assert not precision.is_moved_by_benchmark(part_of_the_province.table)
