"""Where a drawing's shapes and texts land, read from the pixels."""

import io

import numpy as np
import pytest
from PIL import Image

from fertility_atlas.export import painting
from fertility_atlas.figures.drawing import Drawing, Inset, Shape, Text, box, joined, line

RED, WHITE = (255, 0, 0), (255, 255, 255)


def pixels(*items):
    """Two dots to a pixel of the drawing."""
    png = painting.picture(Drawing(110, 55, list(items)), dpi=220)
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


def inked_box(image):
    """Left, top, right and bottom, in the drawing's pixels."""
    rows, columns = np.nonzero((image < 200).any(axis=2))
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]) / 2


def test_a_shape_is_moved_by_every_drawing_that_holds_it():
    inner = Drawing(10, 10, [Shape(box(1, 2, 9, 7), "#ff0000")])
    image = pixels(Inset(Drawing(50, 20, [Inset(inner, 30, 4)]), 20, 10))
    assert inked_box(image).tolist() == [51, 16, 59, 21]
    assert tuple(image[37, 110]) == RED


def test_later_shapes_lie_on_earlier_ones_and_may_let_them_show():
    red, veil = (
        Shape(box(0, 0, 60, 55), "#ff0000"),
        Shape(box(30, 0, 90, 55), "#0000ff", opacity=0.5),
    )
    image = pixels(red, veil)
    assert image[50, 90] == pytest.approx([127.5, 0, 127.5], abs=2)
    assert image[50, 150] == pytest.approx([127.5, 127.5, 255], abs=2)


def test_a_gap_in_a_path_is_not_drawn():
    parts = [line([10, 40], [20, 20], "").path, line([70, 100], [20, 20], "").path]
    row = pixels(Shape(joined(parts), stroke="#ff0000", width=4))[40]
    assert [tuple(row[2 * x]) for x in (25, 55, 85)] == [RED, WHITE, RED]


@pytest.mark.parametrize("align", [0, 0.5, 1])
def test_a_text_starts_is_centred_or_ends_at_its_place(align):
    left, top, right, bottom = inked_box(pixels(Text(55, 30, "AVA", 20, align)))
    assert left + align * (right - left) == pytest.approx(55, abs=1)
    assert (top + bottom) / 2 == pytest.approx(30, abs=1)


def test_a_halo_surrounds_its_text():
    plain, with_halo = (
        inked_box(pixels(Text(55, 30, "HH", 20, halo=halo))) for halo in ("", "#ff0000")
    )
    assert with_halo - plain == pytest.approx([-1.7, -1.7, 1.7, 1.7], abs=0.7)
