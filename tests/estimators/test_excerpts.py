import pytest

from estimators.excerpts import excerpt, first_few
from estimators.notices import note


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ""),
        ("Twenty letters, just", "Twenty letters, just"),
        ("Angka Kelahiran Total menurut", "Angka Kelahiran Tot…"),
        ("Tabel 3 Kelahiran menurut umur", "Tabel 3 Kelahiran…"),
        ("x" * 21, "x" * 19 + "…"),
    ],
)
def test_a_text_that_is_cut_short_shows_it(text, expected):
    assert excerpt(text, 20) == expected


@pytest.mark.parametrize(
    ("count", "expected"),
    [(1, "#0"), (5, "#0, #1, #2, #3, #4"), (514, "#0, #1, #2, #3, #4 and 509 more")],
)
def test_a_list_counts_what_it_does_not_print(count, expected):
    listed = first_few(range(count), lambda item: note("#{item}", item=item))
    assert str(note("{listed}", listed=listed)) == expected
