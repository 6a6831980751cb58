"""Check what the project says of its dependencies. Both checks ask the package registry.

python -m scripts.check_install wheels   each pin has a wheel wherever start.py says that it does
python -m scripts.check_install lowest   the main job runs at pyproject.toml's lowest versions
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from functools import partial
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from start import EVERY_CORE, ROOT, SERVED

MAIN_JOB = [
    "tests/test_command_line.py",
    "tests/export",
    "tests/saved",
    "tests/files/formats/test_formats.py",
    "tests/places",
    "tests/geodata",
    "tests/browser/test_main_job.py::test_from_uploads_to_estimates_that_equal_the_command_lines",
]
_TRIES = 4


def uv(*arguments: object, **environment: str) -> str:
    """Run uv, and return its objection, if any. Its cache is asked first, then the registry."""
    command = [sys.executable, "-m", "uv", "--quiet", "--system-certs", *map(str, arguments)]
    run = partial(subprocess.run, capture_output=True, text=True, env=os.environ | environment)
    if not run([*command, "--offline"]).returncode:
        return ""
    for attempt in range(_TRIES):
        time.sleep(10 * attempt)
        process = run(command)
        if not process.returncode or "No solution found" in process.stderr:
            break
    return (process.stderr or "uv failed") if process.returncode else ""


def wheels(pins: Path = ROOT / "requirements.txt") -> int:
    """Print where a pin lacks a wheel, and return the exit status."""
    failures = 0
    for (system, processor), oldest in SERVED.items():
        for python, (major, minor) in oldest.items():
            target = {
                "Windows": f"{processor}-pc-windows-msvc",
                "macOS": f"{processor}-apple-darwin",
                "Linux": f"{processor}-manylinux_{major}_{minor}",
            }[system]
            objection = uv(
                *("pip", "compile", pins, "--only-binary=:all:", "--no-deps"),
                *(f"--python-version={python}", f"--python-platform={target}"),
                MACOSX_DEPLOYMENT_TARGET=f"{major}.{minor}",
            )
            print(f"{system} {processor}, Python {python}: {objection or 'all wheels'}", flush=True)
            failures += bool(objection)
    return int(failures > 0)


def lowest_pins() -> tuple[list[str], list[str]]:
    """The requirements, and their pins: each dependency's stated minimum, and else the usual."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = {
        canonicalize_name(dependency.name): bound.version
        for dependency in map(Requirement, project["dependencies"])
        for bound in dependency.specifier
        if bound.operator in (">=", "~=")
    }
    pinned = (ROOT / "requirements-dev.txt").read_text().splitlines()
    requirements = [*project["dependencies"], *project["optional-dependencies"]["dev"]]
    pinned_otherwise = {*floors, "pydantic-core"}  # which pydantic pins itself
    usual_pins = [line for line in pinned if Requirement(line).name not in pinned_otherwise]
    return requirements, [f"{name}=={version}" for name, version in floors.items()] + usual_pins


def lowest(*tests: str) -> int:
    """Run tests in a new environment of the lowest versions, and return the exit status."""
    with tempfile.TemporaryDirectory() as folder:
        wanted, pins, environment = (Path(folder) / name for name in ("wanted", "pins", "env"))
        for path, lines in zip((wanted, pins), lowest_pins(), strict=True):
            path.write_text("\n".join(lines))
        python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        install = [
            "pip",
            "install",
            "--compile-bytecode",
            "--python",
            python,
            "-r",
            wanted,
            "-c",
            pins,
        ]
        objection = uv("venv", "--python", sys.executable, environment) or uv(*install)
        if objection:
            sys.exit(objection)
        return subprocess.call(
            [python, "-m", "pytest", *(tests or (*EVERY_CORE, *MAIN_JOB))],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["wheels"]:
        sys.exit(wheels())
    sys.exit(lowest(*sys.argv[2:]) if sys.argv[1:2] == ["lowest"] else __doc__)
