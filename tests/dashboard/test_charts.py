from czca.dashboard.drawing import charts


def test_a_value_without_a_neighbour_gets_a_mark():
    trace = charts.steps("Forecast", "abcde", [0, None, 2, 3, None], charts.BLUE)
    assert "markers" in trace["mode"]
    assert [size > 0 for size in trace["marker"]["size"]] == [True, False, False, False, False]
