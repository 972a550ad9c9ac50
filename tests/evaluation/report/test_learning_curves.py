import pandas as pd
from matplotlib.image import imread

from flexmarket.evaluation.report.learning_curves import Curve, draw_learning, save_learning_figure
from flexmarket.evaluation.report.style import new_figure

CURVE = pd.DataFrame(
    {"step": [0, 10, 20, 30], "flexibility_error": [0.5, None, 0.125, 0.25], "distance": 1.0}
)


def test_a_curve_bridges_checkpoints_with_no_score_and_rings_the_one_kept():
    _, (axes,) = new_figure()
    draw_learning(axes, {"ppo": [Curve(CURVE, 20)]}, "flexibility_error")
    line, ring = (each.get_xydata().tolist() for each in axes.lines[:2])
    assert (line, ring) == ([[0, 50], [20, 12.5], [30, 25]], [[20, 12.5]])


def test_a_score_with_no_value_gets_no_panel(tmp_path):
    scores, heights = ["flexibility_error", "imbalance_error"], []
    path = tmp_path / "learning.png"
    for value in (0.1, None):
        save_learning_figure(CURVE.assign(imbalance_error=value), scores, 20, "", path)
        heights.append(len(imread(path)))
    assert heights[0] > 1.5 * heights[1]
