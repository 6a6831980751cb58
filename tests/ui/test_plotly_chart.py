"""What Plotly is given for a chart."""

import json

from fertility_atlas.figures.chart import Axis, Band, Chart, Label, Line, Points, named_axis
from fertility_atlas.ui.plotly_chart import figure_of

RED = "#ff0000"


def test_a_users_text_reaches_plotly_escaped_wherever_it_stands():
    text = "<a href=x>&"
    chart = Chart(
        [Points([0], [0], text, RED, point_names=[text]), Line([0, 1], [0, 1], text, RED)],
        Axis(text),
        named_axis([text], text),
        simulated=False,
        labels=[Label(0, 0, text)],
    )
    sent = json.dumps(json.loads(figure_of(chart).to_json()))
    assert "<a" not in sent
    assert sent.count("&lt;a href=x&gt;&amp;") == 7


def test_a_band_goes_out_along_its_lower_edge_and_back_along_its_upper():
    layers = [Band([1, 2], [3, 4], [5, 6], "", RED), Line([], [], "empty", RED)]
    (band,) = figure_of(Chart(layers, Axis(), Axis(), simulated=False)).data
    assert (list(band.x), list(band.y), band.showlegend) == ([1, 2, 2, 1], [3, 4, 6, 5], False)


def test_only_simulated_data_is_stamped():
    def notes(simulated):
        layout = figure_of(Chart([], Axis(), Axis(), simulated=simulated)).layout
        return [annotation.text for annotation in layout.annotations]

    assert (notes(True), notes(False)) == (["Simulated data"], [])
