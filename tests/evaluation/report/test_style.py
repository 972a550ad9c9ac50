import matplotlib
import pytest

from flexmarket.evaluation.report.style import legend_above, new_figure, plain, render, save_figure


def line_figure(label):
    figure, (axes,) = new_figure(width=4, height=2)
    axes.plot([0, 1], [1, 0], label=label)
    legend_above(axes)
    return figure


@pytest.mark.parametrize("name", [r"$\broken{$", r"a\$b$c", "_hidden", "$5 or $6"])
def test_a_users_text_is_drawn_as_written(name):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        drawing = render(line_figure(plain(name)), "svg").decode()
    assert f"{name}</text>" in drawing


def test_long_text_keeps_both_ends_on_one_line():
    assert plain("start\n" + "x" * 100 + "end", limit=13) == "start …xxxend"


@pytest.mark.parametrize("suffix", ["png", "svg"])
def test_saving_is_reproducible_and_changes_no_setting(tmp_path, suffix):
    salt = matplotlib.rcParams["svg.hashsalt"]
    first, second = (save_figure(line_figure("a"), tmp_path / f"{n}.{suffix}") for n in "12")
    assert first.read_bytes() == second.read_bytes()
    assert sorted(tmp_path.iterdir()) == [first, second]
    assert matplotlib.rcParams["svg.hashsalt"] == salt
