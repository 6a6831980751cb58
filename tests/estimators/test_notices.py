"""How a message prints its lists."""

import pytest

from estimators.notices import note


@pytest.mark.parametrize(
    ("items", "text"), [("abcdef", "a, b, c, d, e, f"), ("abcdefg", "a, b, c, d, e and 2 more")]
)
def test_a_list_is_cut_only_where_that_shortens_it(items, text):
    assert str(note("{items}", items=list(items))) == text
