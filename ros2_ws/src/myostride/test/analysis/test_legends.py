import pytest

from myostride.analysis.figures import legend, new_figure


@pytest.mark.parametrize("panels", [1, 2])
@pytest.mark.parametrize("letters", [3, 14, 30])
def test_a_legend_stays_on_the_figure(panels, letters):
    with new_figure() as figure:
        axes = figure.subplots(1, panels, squeeze=False)[0, 0]
        for number in range(9):
            axes.plot([0, 1], label=f"{number}{'extend_knee_and_flex_the_ankle'[:letters]}")
        legend(axes)
        figure.draw_without_rendering()
        assert axes.get_legend().get_window_extent().x0 >= 0
        assert axes.get_position().width > 0.7 / panels
