import ast

import pytest

from tests.helpers import ROOT


@pytest.mark.slow
def test_no_file_compares_the_name_of_a_layout_programme_or_estimator_with_a_string():
    found = []
    for path in (
        path for folder in ("fertility_atlas", "pages") for path in (ROOT / folder).rglob("*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
            names = {getattr(side, "attr", None) or getattr(side, "id", None) for side in sides}
            literal = any(
                isinstance(getattr(own, "value", None), str)
                for side in sides
                for own in getattr(side, "elts", [side])
            )
            if literal and names & {"layout", "estimator", "programme"}:
                found.append(f"{path.name}:{node.lineno}")
    assert found == []
