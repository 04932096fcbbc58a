"""Each crossing that docs/growth.md claims, and the command that plots them."""

from xml.etree import ElementTree

import pytest
from support import ROOT
from support.command import gridbar, gridbar_json

from gridbar.sim.growth import BUFFERLESS_GRID, LINE, LINE_WITH_DEADLINES, WIDE_GRID

LOCAL = ["greedy", "nearest-to-go"]


def ratios(experiment, side, algorithms):
    return [result.ratio for result in experiment.measure(side, algorithms)]


@pytest.mark.parametrize(
    ("experiment", "algorithm", "rivals", "side"),
    [
        (LINE, "randomized", ["greedy"], 8),
        (LINE_WITH_DEADLINES, "deterministic", ["greedy"], 32),
        (WIDE_GRID, "ipp", LOCAL, 3),
        (BUFFERLESS_GRID, "deterministic", LOCAL, 64),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_the_papers_algorithm_overtakes_at_the_size_claimed(experiment, algorithm, rivals, side):
    own, *others = ratios(experiment, side, [algorithm, *rivals])
    assert own < min(others)
    if place := experiment.sides.index(side):
        own, *others = ratios(experiment, experiment.sides[place - 1], [algorithm, *rivals])
        assert own >= max(others)


@pytest.mark.parametrize("side", [4, 8, 16])
def test_the_local_rules_deliver_one_of_the_merging_streams(side):
    assert ratios(BUFFERLESS_GRID, side, LOCAL) == [side - 1] * 2


def test_on_long_short_greedy_falls_behind_as_the_line_grows_and_nearest_to_go_does_not():
    assert ratios(LINE_WITH_DEADLINES, 16, LOCAL) == pytest.approx([16 / 3, 1], rel=0.01)
    (small, _), (large, nearest) = (ratios(LINE, side, LOCAL) for side in (8, 32))
    assert large > 2 * small and nearest < 1.01


@pytest.mark.slow
def test_the_command_plots_every_algorithm_with_its_proven_rate(tmp_path):
    own, plot = f"{ROOT}/examples/own_algorithm.py:WaitAtSource", tmp_path / "growth.svg"
    points = gridbar_json("growth", "--most-nodes", 16, "--algorithm", own, "-o", plot)["points"]
    assert {point["nodes"] for point in points} == {8, 9, 16}
    assert len({point["experiment"] for point in points if point["algorithm"] == own}) == 4
    assert all(point["ratio"] == point["bound"] / point["delivered"] >= 1 for point in points)
    words = set(ElementTree.parse(plot).getroot().itertext())
    assert {"greedy: √n or worse", "ipp: at most log n", "deterministic: at most log⁵ n", "reserve"} <= words


@pytest.mark.parametrize(
    ("flags", "words"), [(("-o", "growth.pdf"), ".svg or .png"), (("--algorithm", "nosuch", "-o", "g.svg"), "nosuch")]
)
def test_a_refused_command_writes_nothing(tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    result = gridbar("growth", *flags)
    assert result.status == 2 and words in result.stderr
    assert list(tmp_path.iterdir()) == []
