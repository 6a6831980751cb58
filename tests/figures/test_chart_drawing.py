"""A drawn chart is read as a person would read it: its marks against its ticks."""

from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

from fertility_atlas import i18n
from fertility_atlas.figures import drawing, style
from fertility_atlas.figures.chart import Axis, Bars, Chart, Line, Points, Segments, named_axis
from fertility_atlas.figures.chart_drawing import drawing_of
from fertility_atlas.figures.drawing import Inset, Shape, Text
from geodata.drawing.label_placement import text_width

WIDTH, HEIGHT, RED = 390, 280, "#ff0000"
USERS_TEXT = '<b onclick="x()">a & $b$</b>'


def items_of(picture):
    for item in picture.items:
        yield from items_of(item.drawing) if isinstance(item, Inset) else [item]


def drawn(layers, x=None, y=None, simulated=False):
    """The chart's texts by their words, and the points of its first red shape."""
    chart = Chart(layers, x or Axis(), y or Axis(), simulated=simulated)
    items = list(items_of(drawing_of(chart, WIDTH, HEIGHT)))
    texts = {item.text: item for item in items if isinstance(item, Text)}
    shapes = [item for item in items if isinstance(item, Shape) and RED in (item.fill, item.stroke)]
    return texts, shapes[0].path.points if shapes else None


def middle(points):
    return (np.nanmin(points, axis=0) + np.nanmax(points, axis=0)) / 2


@pytest.mark.parametrize("marker", ["circle", "diamond", "square"])
def test_a_point_stands_at_its_ticks_and_one_without_a_value_is_not_drawn(marker):
    points = Points([2019, 2020, 2021], [30, np.nan, np.inf], "", RED, marker=marker)
    years = Axis(limits=(2016.7, 2021.3), whole_numbers=True)
    texts, outline = drawn([points], years, Axis(limits=(0, 50)))
    assert middle(outline) == pytest.approx([texts["2019"].x, texts["30"].y])
    assert texts["2018"].x < texts["2021"].x
    assert texts["50"].y < texts["0"].y


def test_a_log_axis_sets_powers_of_ten_evenly():
    line = Line([200, 300, 400], [0.1, 1, 100], "", RED)
    texts, points = drawn([line], y=Axis(is_log=True))
    assert list(points[:, 1]) == pytest.approx([texts[tick].y for tick in ("0.1", "1", "100")])
    assert np.diff(points[:, 1]) == pytest.approx(np.array([1, 2]) * (points[1, 1] - points[0, 1]))


def test_a_bar_runs_from_zero_to_its_length_in_its_named_row():
    bars = Bars([0, 1], [np.nan, 40], "", RED, is_horizontal=True)
    texts, box = drawn([bars], y=named_axis(["empty", "full"]))
    assert [np.nanmin(box[:, 0]), np.nanmax(box[:, 0])] == [texts["0"].x, texts["40"].x]
    assert middle(box)[1] == pytest.approx(texts["full"].y)


def test_a_whisker_stretches_the_axis_unless_it_may_run_off():
    line, whisker = Line([1, 2], [0, 10], "", RED), Segments([1], [0], [1], [900], "", RED)
    assert "800" in drawn([line, whisker])[0]
    assert "800" not in drawn([line, replace(whisker, may_run_off=True)])[0]


def test_crowded_names_are_thinned_and_long_ones_stay_on_the_page():
    across = named_axis([f"group {k}" for k in range(30)])
    up = named_axis([f"{k} " + "W" * 40 for k in range(20)])
    texts, _points = drawn([Points([0], [0], "W" * 90, RED)], across, up)
    lower_ticks = [text for words, text in texts.items() if words.startswith("group")]
    assert len(lower_ticks) > 1
    for left, right in pairwise(lower_ticks):
        assert right.x - left.x >= text_width(left.text + right.text, left.size) / 2
    for text in texts.values():
        width = text_width(text.text, text.size)
        assert -1 <= text.x - text.align * width <= WIDTH - width + 1, text.text


def test_the_legend_names_only_what_is_drawn_and_simulated_data_is_stamped():
    layers = [Points([1], [0.5], "seen", RED), Points([1], [np.nan], "unseen", style.MODEL)]
    assert {"seen", "unseen", "Simulated data"} & set(drawn(layers)[0]) == {"seen"}
    with i18n.speaking("id"):
        assert {i18n._("Simulated data"), "0,50"} <= set(drawn(layers, simulated=True)[0])


def test_values_that_differ_by_rounding_alone_get_plain_ticks():
    texts, _outline = drawn([Points([0.3, 0.1 + 0.2], [10, 20], "", RED)])
    assert {"0.28", "0.30", "0.32"} <= set(texts)


def test_a_chart_of_nothing_is_drawn_as_empty_axes():
    assert "Year" in drawn([Line([], [], "none", RED)], Axis("Year"))[0]


def test_a_users_text_stays_text():
    chart = Chart([Points([0], [0], USERS_TEXT, RED)], Axis(USERS_TEXT), Axis(), simulated=False)
    svg = ElementTree.fromstring(drawing.svg(drawing_of(chart, WIDTH, HEIGHT)))
    assert [text.text for text in svg.iter("text")].count(USERS_TEXT) == 2
