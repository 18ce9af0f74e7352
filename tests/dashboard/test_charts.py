from decimal import Decimal

import pytest

from czca.dashboard.drawing import axes, charts, words


def test_each_step_spans_its_own_mtu_and_a_gap_breaks_the_line():
    line = charts.Line("Forecast", charts.by_mtu([1, None, 2, 4]), charts.BLUE)
    plot = charts.Plot("", axes.Axis("", 0, 4, ()), axes.amounts("", [4]), [line])
    assert plot.path(line) == "M0.0 75.0H25.0M50.0 50.0H75.0V0.0H100.0"


@pytest.mark.parametrize("values", [[0], [0.004], [-3, 57.48], [-9], [10**9], [None, 1]], ids=str)
def test_an_axis_holds_all_its_values_and_has_no_tick_twice(values):
    axis = axes.amounts("", values)
    assert all(axis.low <= (value or 0) <= axis.high for value in values)
    assert 2 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 7


def test_there_is_one_rounding_and_it_keeps_a_quarter_hours_volume_exact():
    values = Decimal("57.475"), 57.475, Decimal("102.5"), Decimal("0.25"), 1000, Decimal("-0.001")
    assert list(map(words.amount, values)) == ["57.48", "57.48", "102.5", "0.25", "1,000", "0"]
