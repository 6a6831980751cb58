import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.browser.driver import serving, until
from tests.helpers import ROOT


def test_two_analysts_see_only_their_own_and_leave_nothing_behind(visit, tmp_path, put, ntt):
    (tmp_path / "sets").mkdir()
    put(ntt.replace(5.069, 7.77), "sets/national.csv")
    put(f"[portal]\nkeep_hours = 0.001\nshared_folder = '{tmp_path / 'sets'}'", "portal.toml")

    def is_anything_kept():
        """Whether an upload, or a working copy of one, is on the server's disk."""
        files = filter(Path.is_file, (tmp_path / "tmp").rglob("*"))
        return any(b"secret" in path.read_bytes() for path in files)

    with serving(tmp_path, "--settings", "portal.toml") as server:
        analysts = {"8.88": visit(server, "data"), "9.99": visit(server, "data")}
        for value, analyst in analysts.items():  # under the same file name
            analyst.upload(
                "survey", tmp_path / put(ntt.replace(5.069, float(value)).assign(note="secret"))
            )
        analysts["7.77"] = visit(server, "data").choose("Or take a shared data set", "national.csv")
        for analyst in analysts.values():
            analyst.go("Model").click("Direct")
        for value, analyst in analysts.items():
            text = analyst.go("Map").text()
            assert [other for other in analysts if other in text] == [value]
        until(is_anything_kept)
        for analyst in analysts.values():
            analyst.context.close()
        until(lambda: not is_anything_kept())
    assert not (tmp_path / "home/recent").exists()  # a shared server is no laptop
    assert (tmp_path / "sets/national.csv").exists()
    assert not any(
        word in (tmp_path / "server.log").read_text() for word in ("secret", "Sumba", "survey.csv")
    )


@pytest.mark.skipif(not os.environ.get("CI"), reason="builds a wheel, which needs the internet")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_serves_the_dashboard_from_any_folder(visit, tmp_path, source):
    """In an environment of its own, which borrows the dependencies but not the project."""
    venv.create(tmp_path / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": tmp_path / "env", "platbase": tmp_path / "env"})
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
        package = next(tmp_path.glob("*.whl"))
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "--python",
            tmp_path / "env",
            "install",
            "--no-deps",
            package,
        ],
        check=True,
    )
    (Path(paths["purelib"]) / "borrowed.pth").write_text(str(Path(pytest.__file__).parents[1]))
    with serving(
        tmp_path, command=[shutil.which("fertility-atlas", path=paths["scripts"])]
    ) as server:
        analyst = visit(server)
        analyst.expect_charts(1)
        assert (
            analyst.page.evaluate("getComputedStyle(document.querySelector('h1')).color")
            == "rgb(22, 32, 42)"
        )
        analyst.go("Data").choose("Or open an example", "Simulated census").click(
            "Bahasa Indonesia"
        )
        assert "Metode" in analyst.go("Ekspor").download("Laporan (HTML)", tmp_path).read_text(
            encoding="utf-8"
        )
