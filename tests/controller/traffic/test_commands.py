"""`convert`, `generate` and `--config`."""

import bz2
import gzip
import io
import lzma
import sys
from pathlib import Path

import pytest
from support.command import gridbar, gridbar_json


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_convert_shows_the_mapping_and_the_changes():
    Path("in.txt").write_text("cycle from to\n4 b\x1b[2J a\n3 a c\n")
    result = gridbar("convert", "in.txt", "-o", "out.csv")
    assert Path("out.csv").read_text() == "time,src,dst,deadline\n3,0,2,\n4,1,0,\n"
    assert "ports: 0=a, 1=b\\x1b[2J, 2=c" in result.stdout
    assert "out of time order, now sorted: 1 (line 3)" in result.stdout


def test_convert_reads_compressed_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1 0 5\n0 2 5\n"))))
    summary = gridbar_json("convert", "-", "-o", "out.csv")
    assert (summary["requests"], summary["endpoints"]) == (2, 3)


@pytest.mark.parametrize(("source", "words"), [("bad.csv", "line 2"), ("old.csv", "would be lost"), ("no.csv", "read")])
def test_a_refusal_leaves_the_output_alone(source, words):
    Path("bad.csv").write_text("0,1,2\n1,2\n")
    Path("old.csv").write_text("0,1,2\n")
    result = gridbar("convert", source, "-o", "old.csv", "--json")
    assert (result.status, result.stdout) == (2, "") and words in result.stderr
    assert Path("old.csv").read_text() == "0,1,2\n" and len(list(Path().iterdir())) == 2


@pytest.mark.parametrize("command", [["convert", "in.txt"], ["generate", "uniform", "--network", "crossbar:2"]])
def test_a_trace_goes_to_standard_output_or_is_compressed(command):
    Path("in.txt").write_text("4 0 1\n")
    for name in ("plain.csv", "t.csv.gz", "t.csv.bz2", "t.csv.xz"):
        assert gridbar(*command, "-o", name).status == 0
    text, piped = Path("plain.csv").read_text(), gridbar(*command, "-o", "-")
    assert piped.stdout == text and "Wrote" in piped.stderr and not Path("-").exists()
    for module, suffix in ((gzip, "gz"), (bz2, "bz2"), (lzma, "xz")):
        assert module.decompress(Path(f"t.csv.{suffix}").read_bytes()).decode() == text
    assert "both need standard output" in gridbar(*command, "-o", "-", "--json").stderr


CONFIG = '# Größe\nnetwork = "crossbar:3"\nload = 1\nsteps = 7\nhot-share = 0.5\n'


def generated(config, *flags):
    Path("c.toml").write_bytes(config.encode() if isinstance(config, str) else config)
    return gridbar("generate", "hot-spot", "--config", "c.toml", "-o", "out.csv", *flags)


@pytest.mark.parametrize(
    "config",
    [
        *(CONFIG.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *(CONFIG.replace("\n", end) for end in ("\r\n", "\r", "  # why\n")),
        f"```toml\n{CONFIG}```",
        CONFIG.replace(" =", "\xa0="),
        CONFIG.replace("hot-share", "Hot_Share").replace("7", '"7"'),
        CONFIG.replace("7", "7.0"),
        CONFIG + 'backend = "rtl"\nfold = true\n[run]\nnetwork = "line:9"\n',
        CONFIG.replace("7", "99") + "[generate]\nsteps = 7\n",
    ],
)
def test_a_config_acts_as_its_flags(config):
    gridbar(
        "generate",
        "hot-spot",
        *["--network", "crossbar:3", "--load", "1", "--steps", "7", "--hot-share", "0.5", "-o", "flags.csv"],
    )
    assert generated(config).status == 0
    assert Path("out.csv").read_text() == Path("flags.csv").read_text()


def test_the_command_line_wins():
    assert "Wrote 6 requests" in generated(CONFIG, "--steps", 2).stdout


def test_paths_start_at_the_working_folder():
    Path("in.txt").write_text("1 2 9 0\n")
    Path("sub").mkdir()
    Path("sub/c.toml").write_text(
        '[convert]\ntrace = "in.txt"\noutput = "o.csv"\ncolumns = ["src", "dst", "_", "time"]\n'
    )
    assert gridbar("convert", "--config", "sub/c.toml").status == 0
    assert Path("o.csv").read_text().endswith("\n0,1,2,\n")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bufer = 2", "'bufer' is not a flag that a config file can set (did you mean buffer?)"),
        ("bakend = 'rtl'", "did you mean backend?"),
        ("config = 'other.toml'", "'config' is not a flag"),
        ("buffer = 2.5", "buffer: '2.5' is not a valid integer"),
        ("buffer = true", "buffer must be a number or text"),
        ("buffer = [1, 2]", "takes one buffer, not a list"),
        ("buffer = ''", "buffer is empty"),
        ("json = 'no'", "json must be true or false"),
        ("hot_share = 0.1", "hot_share is set twice"),
        ("load = 2", "this is not TOML"),
        ("seed = 0,5", "write a decimal point"),
        ("output = “a.csv”", "use straight quotes"),
        ('output = "C:\\temp\\new.csv"', "single quotes"),
        ('output = "C:\\Users\\a.csv"', "single quotes"),
        ("[genrate]", "[genrate] is not a command (did you mean generate?)"),
        ("convert.burst = 2", "gridbar convert has no --burst"),
        ("seed = " + "[" * 5000, "this is not TOML"),
    ],
    ids=lambda value: value[:24],
)
def test_a_config_fault_names_its_line(line, words):
    result = generated(CONFIG + line + "\n")
    assert result.status == 2
    assert result.stderr.startswith("gridbar: c.toml, line 6: ") and words in result.stderr


def test_a_value_in_a_code_page_is_not_guessed():
    assert "line 6: the file is not UTF-8" in generated((CONFIG + "output = 'é.csv'").encode("cp1252")).stderr
