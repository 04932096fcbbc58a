"""`gridbar bound` and `gridbar compare`."""

import pytest
from support.command import gridbar, gridbar_json

from gridbar.controller.algorithms import BUILT_IN

LINE = "--network", "line:3"


@pytest.fixture
def trace(tmp_path):
    """Only two of the first three fit, and the fourth has arrived already."""
    (tmp_path / "trace.csv").write_text("time,src,dst,deadline\n0,0,2,2\n0,0,1,1\n1,1,2,2\n5,2,2,\n")
    return tmp_path / "trace.csv"


@pytest.fixture
def burst(tmp_path):
    (tmp_path / "burst.csv").write_text("time,src,dst\n" + "0,0,1\n" * 50)
    return tmp_path / "burst.csv"


def test_exact_writes_its_schedule_as_outcomes(trace, tmp_path):
    result = gridbar_json("bound", trace, *LINE, "--exact", "--outcomes", tmp_path / "best.csv")
    assert (result["bound"], result["delivered"], result["optimal"], result["max_wait"]) == (3, 3, True, None)
    assert (tmp_path / "best.csv").read_text().splitlines()[1:] == [
        "0,0,0,2,2,rejected,0,,left out,",
        "1,0,0,1,1,delivered,1,x,,",
        "2,1,1,2,2,delivered,2,x,,",
        "3,5,2,2,,delivered,5,,,",
    ]


def test_the_waiting_limit_is_stated(burst):
    result = gridbar_json("bound", burst, *LINE, "--buffer", 60)
    assert (result["bound"], result["max_wait"]) == (33, 32)
    assert "no deadline waits at most 4 steps" in gridbar("bound", burst, *LINE, "--max-wait", 4).stdout


@pytest.mark.slow
def test_compare_says_when_an_algorithm_outwaits_the_bound(burst):
    result = gridbar_json("compare", burst, *LINE, "--buffer", 60)
    assert "greedy let a packet wait 49 steps, so it may exceed the bound." in result["notes"]
    assert gridbar_json("compare", burst, *LINE, "--buffer", 60, "--max-wait", 49)["bound"] == 50


@pytest.mark.parametrize("command", ["bound", "compare"])
def test_deadlines_can_be_ignored(command, trace):
    assert gridbar_json(command, trace, *LINE)["bound"] == 3
    assert gridbar_json(command, trace, *LINE, "--ignore-deadlines")["bound"] == 4


@pytest.mark.slow
def test_compare_gives_every_algorithm_the_figures_of_its_own_run(burst):
    flags = "--network", "line:3", "--buffer", 8, "--capacity", 8
    result = gridbar_json("compare", burst, *flags)
    assert [row["algorithm"] for row in result["algorithms"]] == list(BUILT_IN)
    for row in result["algorithms"]:
        run = gridbar_json("run", burst, *flags, "--algorithm", row["algorithm"])
        assert row.pop("share") == run["delivered"] / result["bound"]
        assert row.pop("decisions_per_second") > 0
        assert row == {name: run[name] for name in row}


def test_compare_says_why_an_algorithm_is_left_out(trace):
    output = gridbar("compare", trace, "--network", "crossbar:3").stdout
    assert "Left out randomized: " in output and "Left out ipp: " in output
    assert "worst source" in output and "nearest-to-go" in output


def test_compare_runs_a_users_algorithm(trace, tmp_path):
    (tmp_path / "own.py").write_text(
        "from gridbar.controller import Algorithm\nclass Never(Algorithm):\n    def route(self, request): return None\n"
    )
    result = gridbar_json("compare", trace, *LINE, "--algorithm", f"{tmp_path}/own.py:Never")
    assert (result["algorithms"][-1]["algorithm"], result["algorithms"][-1]["delivered"]) == ("Never", 1)


@pytest.mark.parametrize("command", [("bound",), ("bound", "--exact"), ("compare",), ("compare", "--fair")])
def test_an_empty_trace_has_a_bound_of_nothing(command, tmp_path):
    (tmp_path / "empty.csv").write_text("time,src,dst\n")
    assert gridbar_json(*command, tmp_path / "empty.csv", *LINE)["bound"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bound", "--outcomes", "best.csv"), "add --exact"),
        (("bound", "--exact", "--time-limit", "nan"), "--time-limit must be"),
        (("bound", "--exact", "--time-limit", "0"), "--time-limit must be"),
        (("bound", "--max-wait", "-1"), "--max-wait must be"),
        (("bound", "--source-queue", "-1"), "--source-queue must be"),
        (("compare", "--max-wait", "-1"), "--max-wait must be"),
        (("compare", "--algorithm", "best"), "there is no algorithm 'best'"),
    ],
)
def test_bad_flags_are_refused(arguments, message, trace):
    result = gridbar(*arguments, trace, *LINE)
    assert result.status == 2 and message in result.stderr


def test_outcomes_never_replace_the_trace(trace):
    before = trace.read_text()
    assert gridbar("bound", trace, *LINE, "--exact", "--outcomes", trace).status == 2
    assert trace.read_text() == before
