"""What a trace reports is whole, whenever it is asked."""

import io
import sys

import pytest

from gridbar.controller import InputError
from gridbar.controller.traffic import read_trace

ROWS = 70_000  # several batches
TEXT = "".join(f"{step} 1 2\n" for step in range(ROWS))


@pytest.fixture(params=["file", "pipe"])
def trace(request, tmp_path, monkeypatch):
    (tmp_path / "t.txt").write_text(TEXT)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode())))
    return read_trace(tmp_path / "t.txt" if request.param == "file" else "-")


def test_before_the_first_batch(trace):
    assert "no header" in trace.notes[0]
    assert (trace.summary()["requests"], trace.summary()["last_step"]) == (ROWS, ROWS - 1)
    assert [step for batch in trace.batches() for step in batch.time.tolist()] == list(range(ROWS))


def test_between_batches(trace):
    steps, fractions = [], []
    for batch in trace.batches():
        assert trace.summary()["requests"] == ROWS
        steps += batch.time.tolist()
        fractions.append(trace.fraction_read)
    assert steps == list(range(ROWS))
    assert 0 < fractions[0] < fractions[-1] == 1


def test_after_stopping_early(trace):
    assert len(next(trace.batches())) < ROWS
    assert trace.summary()["requests"] == ROWS


def test_a_file_is_read_afresh_each_time(tmp_path):
    (tmp_path / "t.txt").write_text("0 1 2\n")
    trace = read_trace(tmp_path / "t.txt")
    assert [sum(map(len, trace.batches())) for _ in range(2)] == [1, 1]
    assert trace.summary()["requests"] == 1


def test_a_fault_is_raised_by_whichever_comes_first_and_again_by_the_batches(tmp_path):
    (tmp_path / "t.txt").write_text("0 1 2\n1 2\n")
    trace = read_trace(tmp_path / "t.txt")
    for ask in (trace.summary, lambda: list(trace.batches())):
        with pytest.raises(InputError, match="line 2"):
            ask()
