"""What the model is offered unasked: the built-in covariates, and a new file's columns."""

import io

import numpy as np
import pytest

from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.ui.uploads import auxiliary_uploads, survey_uploads
from geodata import indonesia
from geodata.geography import DEFAULT_COVARIATES


@pytest.fixture
def work(ntt):
    work = Workspace()
    content = io.BytesIO(ntt[["district", "tfr", "rse"]].to_csv(index=False).encode())
    survey_uploads.add_survey(work, "mine.csv", work.uploads.store(content))
    yield work
    work.close()


def add(work, lines, name="t.csv"):
    before = set(work.analysis.model.covariates)
    auxiliary_uploads.add_auxiliary(
        work, name, work.uploads.store(io.BytesIO("\n".join(lines).encode()))
    )
    return [name for name in work.analysis.model.covariates if name not in before]


def test_the_built_in_figures_agree_with_what_is_known():
    districts = indonesia.districts()
    known, names = districts.covariates, districts.areas["name"]
    # Kemendagri's decree of 2025 counts 75,266 desa and 8,496 kelurahan.
    assert list(districts.statistics[["villages", "urban_villages"]].sum()) == [83_762, 8_496]
    assert 280e6 < districts.population.sum() < 290e6
    assert names[districts.population.idxmax()] == "Bogor"
    assert names[known["log_density"].idxmax()] == "Kota Jakarta Pusat"
    assert (known["urban_villages_pct"][districts.areas["province"] == "DKI Jakarta"] == 100).all()
    assert (known["urban_villages_pct"][districts.areas["province"] == "Aceh"] == 0).all()
    assert known["elevation"]["9402"] > 1500 > 100 > known["elevation"]["7407"]  # Wamena, Wakatobi
    assert np.isfinite(known).all(axis=None)
    assert indonesia.provinces().population is None


def test_a_files_own_column_is_not_hidden_by_a_built_in_one(run_ntt, ntt):
    result = run_ntt(ntt.assign(Elevation=range(22)), model={"covariates": "elevation"})
    assert list(result.auxiliary["Elevation"][:3]) == [0, 1, 2]


def test_a_survey_alone_gets_the_built_in_candidates(work):
    auxiliary_uploads.offer_candidates(work)
    assert work.analysis.model.covariates == list(DEFAULT_COVARIATES)


@pytest.mark.slow
def test_a_national_table_from_bps_needs_nothing_chosen(work):
    lines = ["Provinsi/Kabupaten/Kota,,", ",[Metode Baru] Lama Sekolah,", ",2023,2024"]
    for province, districts in indonesia.register().groupby("province"):
        lines.append(f"{province.upper()},1,1")
        lines += [f"{name},{area[:2]},{area}" for area, name in districts["name"].items()]
    assert add(work, lines) == ["Lama Sekolah, 2024"]
    values = work.runner.pool(work.analysis).frame["Lama Sekolah, 2024"]
    assert list(values) == [*range(5301, 5322), 5371]


@pytest.mark.slow
def test_a_portals_table_gives_its_latest_year_and_its_total(work):
    rows = indonesia.register().query("province == 'Nusa Tenggara Timur'")["name"]
    lines = ["id,kode_provinsi,kode_kabupaten_kota,nama_kabupaten_kota,kelamin,miskin,satuan,tahun"]
    lines += [
        f"{k},53,{area},{name.upper()},{sex},{k + year * (sex == 'TOTAL')},PERSEN,{year}"
        for year in range(2000, 2024)
        for k, (area, name) in enumerate(rows.items())
        for sex in ("PEREMPUAN", "TOTAL")
    ]
    assert add(work, lines) == ["miskin"]
    assert list(work.runner.pool(work.analysis).frame["miskin"]) == list(range(2023, 2045))
    assert "the latest is used: 2023" in " ".join(map(str, work.messages))


@pytest.mark.slow
def test_candidates_wait_for_an_unknown_name_and_gaps_are_told(work, ntt):
    names = ntt["district"].replace("Alor", "Alorr")
    lines = ["nama,ipm,gini", *(f"{name},{k},{k or '-'}" for k, name in enumerate(names))]
    assert add(work, lines) == []
    work.edit({("auxiliary", 0, "matches"): {"Alorr": "5307"}})
    auxiliary_uploads.offer_file(work, 0)
    assert "ipm" in work.analysis.model.covariates
    assert "some areas lack a value: gini" in str(work.messages[-1])


@pytest.mark.slow
def test_two_files_may_call_their_columns_alike(work, ntt):
    for name, factor in (("bidan.csv", 1), ("dokter.csv", 2)):
        add(
            work,
            ["nama,jumlah", *(f"{n},{k * factor}" for k, n in enumerate(ntt["district"]))],
            name,
        )
    assert list(work.runner.run(work.analysis).auxiliary.loc["5302"][:2]) == [1, 2]
    assert work.analysis.model.covariates[-2:] == ["jumlah", "jumlah (dokter)"]
