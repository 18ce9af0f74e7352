import pytest

from czca.dashboard.drawing import charts
from czca.dashboard.drawing.cards import Card, Page
from czca.dashboard.rendering import one_file
from tests.support.browser import wait_for_charts


@pytest.mark.slow
def test_a_value_without_a_neighbour_is_seen_as_a_point_and_the_others_as_a_line(page, tmp_path):
    trace = charts.steps("Forecast", list("abcde"), [1, None, 2, 3, None], charts.BLUE)
    chart = charts.chart("Forecasts", [trace], charts.names(), charts.amounts("EUR/MWh"))
    (tmp_path / "chart.html").write_text(one_file("", "", {"": Page([Card("", [chart])])}), encoding="utf-8")
    page.goto((tmp_path / "chart.html").as_uri())
    wait_for_charts(page)

    def drawn(selector):
        shapes = page.locator(selector).all()
        return [shape.bounding_box() for shape in shapes if shape.evaluate("shape => shape.getBBox().width")]

    (point,), (line,) = drawn(".scatterlayer .point"), drawn(".scatterlayer .js-line")
    assert point["x"] + point["width"] < line["x"]
