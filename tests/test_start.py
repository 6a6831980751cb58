import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import start
from tests.helpers import ROOT


@pytest.mark.parametrize(
    ("machine", "words"),
    [
        (("Windows", "x86_64", (0, 0), "3.13"), ""),
        (("macOS", "x86_64", (12, 7), "3.12"), ""),
        (("macOS", "aarch64", (26, 0), "3.14"), ""),
        (("macOS", "aarch64", (13, 6), "3.13"), "Install Python 3.12"),
        (("macOS", "x86_64", (11, 7), "3.11"), "needs macOS 12"),
        (("Windows", "aarch64", (0, 0), "3.13"), "Windows installer (64-bit)"),
        (("Windows", "32-bit", (0, 0), "3.13"), "Windows installer (64-bit)"),
        (("Linux", "x86_64", (2, 17), "3.11"), "glibc 2.28"),
        (("Linux", "x86_64", (2, 36), "3.9"), "from 3.11 to"),
    ],
)
def test_a_machine_that_cannot_be_served_is_told_why(machine, words):
    reason = start.obstacle(*machine)
    assert words in reason
    assert bool(reason) == bool(words)


def test_it_is_told_before_anything_is_installed(monkeypatch, tmp_path):
    monkeypatch.setattr(start, "ENVIRONMENT", tmp_path / "env")
    monkeypatch.setattr(start.platform, "system", lambda: "Darwin")
    monkeypatch.setattr(start.platform, "machine", lambda: "arm64")
    monkeypatch.setattr(start.platform, "mac_ver", lambda: ("11.7.10", (), ""))
    with pytest.raises(SystemExit, match="needs macOS 12"):
        start.install("requirements.txt")
    assert list(tmp_path.iterdir()) == []


def test_only_a_failed_connection_is_blamed_on_the_internet():
    absent = "ERROR: No matching distribution found for pyproj==3.8.0"
    assert "internet" not in start.why_pip_failed(absent)
    assert "internet" in start.why_pip_failed(f"Retrying after NewConnectionError\n{absent}")


@pytest.mark.parametrize("file", ["requirements.txt", "requirements-dev.txt"])
def test_the_pins_meet_every_stated_dependency(file):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    stated = project["dependencies"]
    if "dev" in file:
        stated += project["optional-dependencies"]["dev"]

    def applying(lines):
        return [
            requirement
            for requirement in map(Requirement, lines)
            if not requirement.marker or requirement.marker.evaluate()
        ]

    pins = {
        requirement.name: next(iter(requirement.specifier)).version
        for requirement in applying((ROOT / file).read_text().splitlines())
    }
    for needed in applying(stated):
        assert pins[canonicalize_name(needed.name)] in needed.specifier, needed
