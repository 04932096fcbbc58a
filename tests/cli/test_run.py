import subprocess
import sys

import pytest
from support.command import gridbar, gridbar_json

TRACE = "time,src,dst,deadline\n0,0,3,\n0,0,1,\n0,0,3,2\n5,2,2,\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trace.csv").write_text(TRACE)
    return tmp_path


def test_the_summary_and_the_outcomes(folder):
    summary = gridbar_json("run", "trace.csv", "--network", "line:4", "--outcomes", "outcomes.csv")
    assert [summary[key] for key in ("requests", "delivered", "rejected", "dropped")] == [4, 3, 1, 0]
    assert summary["rejected_by_reason"] == {"impossible deadline": 1}
    assert [summary["latency"][key] for key in ("p50", "p99", "max")] == [1, 4, 4]
    assert summary["worst_source"] == {"src": 0, "share": 2 / 3}
    assert (folder / "outcomes.csv").read_text().splitlines() == [
        "id,time,src,dst,deadline,outcome,end,moves,reason,sketch",
        "0,0,0,3,,delivered,4,bxxx,,",
        "1,0,0,1,,delivered,1,x,,",
        "2,0,0,3,2,rejected,0,,impossible deadline,",
        "3,5,2,2,,delivered,5,,,",
    ]
    assert "1 impossible deadline" in gridbar("run", "trace.csv", "--network", "line:4").stdout


def test_a_trace_without_rows_is_no_error(folder):
    (folder / "trace.csv").write_text("time,src,dst,deadline\n")
    assert gridbar_json("run", "trace.csv", "--network", "line:4")["requests"] == 0
    assert gridbar("run", "trace.csv", "--network", "line:4").status == 0


def test_flags_win_over_the_config(folder):
    (folder / "run.toml").write_text('network = "line:4"\nbuffer = 0\nalgorithm = "greedy"\n')
    summary = gridbar_json("run", "trace.csv", "--config", "run.toml", "--buffer", 2)
    assert [summary[key] for key in ("network", "buffer", "algorithm")] == ["line:4", 2, "greedy"]


@pytest.mark.parametrize(
    ("row", "message"),
    [("6,0,4,", "4 is outside line:4"), ("6,3,0,", "runs backwards"), ("-6,0,1,", "-6"), ("6,0,,", "dst")],
)
def test_a_bad_row_is_named_and_older_outcomes_are_kept(folder, row, message):
    (folder / "trace.csv").write_text(f"{TRACE}{row}\n")
    (folder / "outcomes.csv").write_text("older")
    result = gridbar("run", "trace.csv", "--network", "line:4", "--outcomes", "outcomes.csv", "--json")
    assert (result.status, result.stdout) == (2, "")
    assert "trace.csv, line 6" in result.stderr
    assert message in result.stderr
    assert (folder / "outcomes.csv").read_text() == "older"
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--buffer", "many"], "'many' is not a valid integer"),
        (["--backend", "fpga"], "'fpga' is not one of"),
        (["--vcd", "waves.vcd"], "--vcd means nothing to the model back end"),
        (["--backend", "board"], "needs the board's serial port"),
        (["--backend", "rtl", "--algorithm", "greedy"], "exists only in the model"),
        (["--outcomes", "trace.csv"], "give each a file of its own"),
        (["--outcomes", "absent/outcomes.csv"], "cannot write there"),
        (["--outcomes", "."], "is a folder"),
    ],
)
def test_a_bad_flag_is_refused(folder, flags, message):
    result = gridbar("run", "trace.csv", "--network", "line:4", *flags)
    assert result.status == 2
    assert message in result.stderr
    assert [path.read_text() for path in folder.iterdir()] == [TRACE]


@pytest.mark.parametrize(
    "backend",
    [["rtl"], ["cocotb"], pytest.param(["cocotb", "--simulator", "icarus"], marks=pytest.mark.slow)],
    ids=" ".join,
)
def test_waves_show_a_delivery(folder, backend):
    gridbar_json("run", "trace.csv", "--network", "line:4", "--vcd", "waves.vcd", "--backend", *backend)
    lines = (folder / "waves.vcd").read_text().splitlines()
    code = next(line.split()[3] for line in lines if " out3_0_valid " in line)
    assert f"1{code}" in lines


def test_help_imports_nothing_heavy():
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from gridbar.cli import main; main()"
    output = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True).stdout
    assert "Route a trace" in output
    assert not {"numpy", "numba", "amaranth", "cocotb", "matplotlib", "rich"} & set(output.split())
