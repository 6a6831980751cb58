"""Break estimators/joint on purpose, and list the faults that its tests do not notice.

    python -m benchmarks.break_joint [WORD ...]

Each fault of joint_faults.txt, and a change of each prior in priors.py, is made in a temporary
copy. The tests run there until one fails, the likeliest first. With words, only the faults that
hold one of them are tried. It forks, so it needs Linux or macOS.
"""

import argparse
import ast
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
JOINT = Path("estimators/joint")
QUICKEST_FIRST = [
    "map",
    "effective_counts",
    "one_rate",
    "convergence",
    "exact_sampler",
    "scales",
    "dense_algebra",
    "years",
    "distortions",
    "variances",
    "model",
]
TESTS_BY_EQUATION = {"(13)": "scales", "(16)": "distortions"}
LIBRARIES = ["pandas", "scipy.stats", "scipy.sparse.linalg", "scipy.spatial", "hypothesis"]


@dataclass(frozen=True)
class Fault:
    """A deliberate change to one module.

    `broken` is the module's whole text with it, or None if the fault no longer fits the module.
    """

    module: str
    description: str
    broken: str | None
    likeliest_tests: str


def listed_faults() -> list[Fault]:
    """The faults of joint_faults.txt."""
    faults = []
    for line in Path(__file__).with_name("joint_faults.txt").read_text().splitlines():
        if line.startswith("[") and "=>" not in line:
            module, tests = line.strip("[]").split()
            text = (ROOT / JOINT / f"{module}.py").read_text()
        elif line and not line.startswith("#"):
            old, _, new = line.partition(" =>")
            broken = text.replace(old, new.removeprefix(" ")) if text.count(old) == 1 else None
            faults.append(Fault(module, line.strip(), broken, tests))
    return faults


def changed_priors() -> list[Fault]:
    """A fault for each constant of priors.py, whose last number is lowered by 30%."""
    text = (ROOT / JOINT / "priors.py").read_text()
    faults = []
    for position in range(len(ast.parse(text).body)):
        tree = ast.parse(text)
        statement = tree.body[position]
        numbers = [
            node
            for node in ast.walk(statement)
            if isinstance(node, ast.Constant) and type(node.value) in (int, float) and node.value
        ]
        if isinstance(statement, ast.Assign | ast.AnnAssign) and numbers:
            number = max(numbers, key=lambda node: (node.lineno, node.col_offset))
            old = ast.literal_eval(number)
            number.value = round(0.7 * old) if isinstance(old, int) and old > 1 else 0.7 * old
            text_above = "".join(text.splitlines()[: statement.lineno])
            equation = "(" + text_above.rpartition("# (")[2][:3]
            description = f"{ast.unparse(statement).split()[0]} {old} => {number.value:g}"
            tests = TESTS_BY_EQUATION.get(equation, "dense_algebra")
            faults.append(Fault("priors", description, ast.unparse(tree), tests))
    return faults


def tests_pass(copy: Path, likeliest_tests: str) -> bool:
    """Whether the copy's tests pass.

    They run in a forked process, which has the libraries loaded already and none of the product.
    """
    child = os.fork()
    if child:
        return os.waitpid(child, 0)[1] == 0
    os.chdir(copy)
    sys.path[:] = [str(copy), *(entry for entry in sys.path if Path(entry).resolve() != ROOT)]
    with (copy / "log").open("w") as log:
        os.dup2(log.fileno(), 1)
        files = [
            f"tests/estimators/joint/test_{name}.py"
            for name in dict.fromkeys([likeliest_tests, *QUICKEST_FIRST])
        ]
        options = ["-xq", "--noconftest", "--assert=plain", "--tb=no", "-p", "no:cacheprovider"]
        status = pytest.main([*options, *files])
        sys.stdout.flush()
    os._exit(status)


def _outcome(fault: Fault, copy: Path) -> str:
    if fault.broken is None:
        return "NO LONGER FITS"
    module = JOINT / f"{fault.module}.py"
    compile(fault.broken, module, "exec")  # a syntax error would pass for a noticed fault
    (copy / module).write_text(fault.broken)
    has_survived = tests_pass(copy, fault.likeliest_tests)
    shutil.copy2(ROOT / module, copy / module)
    return "SURVIVED" if has_survived else "noticed"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    words = parser.parse_args().words
    faults = [
        fault
        for fault in listed_faults() + changed_priors()
        if not words or any(word in f"{fault.module}: {fault.description}" for word in words)
    ]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for library in LIBRARIES:
        import_module(library)
    unnoticed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for part in ("estimators", "geodata", "tests/estimators/joint"):
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("*.pyc"))
        for part in ("pyproject.toml", "tests/__init__.py", "tests/estimators/__init__.py"):
            shutil.copy(ROOT / part, copy / part)
        if not tests_pass(copy, QUICKEST_FIRST[0]):
            sys.exit("The tests fail with no fault:\n" + (copy / "log").read_text())
        sys.dont_write_bytecode = True  # the run above has compiled all that stays the same
        for fault in faults:
            outcome = _outcome(fault, copy)
            if outcome != "noticed":
                unnoticed += 1
            print(f"{outcome:14} {fault.module}: {fault.description}", flush=True)
    print(f"{len(faults) - unnoticed} of {len(faults)} faults were noticed.")
    return 1 if unnoticed else 0


if __name__ == "__main__":
    sys.exit(main())
