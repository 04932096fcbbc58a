"""Tables as people save them."""

import bz2
import gzip
import lzma

import pytest

CLEAN = "time,src,dst,deadline\n0,1,2,9\n3,0,1,\n1200,2,3,1300\n"
ROWS = [(0, 1, 2, 9), (3, 0, 1), (1200, 2, 3, 1300)]

SAVINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
    "two streams": bz2.compress(CLEAN[:30].encode()) + bz2.compress(CLEAN[30:].encode()) + bytes(9),
    **{f"ends {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", " \n", " # why\n")},
    **{f"cells {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "    ", ", ", " ; ", "\t\t")},
    "code page": ("Größe der Läufe\n" + CLEAN).encode("cp1252"),
    "colour codes": "\x1b[1;32m" + CLEAN.replace("\n", "\x1b[0m\n"),
    "no last end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "title": "Run 7, 2024\n\nRows:,3\n" + CLEAN,
    "title with a year": "2024 run of the small mesh\n" + CLEAN.replace(",", " "),
    "title like a header": "traffic from cpu to\n" + CLEAN,
    "excel separator": "sep=;\n" + CLEAN.replace(",", ";") + ";;;\n;;;\n",
    "fence": f"```csv\n{CLEAN}```\n",
    "markdown": "| time | src | dst | deadline |\n|---|---|---|---|\n|0|1|2|9|\n|3|0|1||\n|1200|2|3|1300|\n",
    "spaces and comments": CLEAN.replace(",", " ").replace("\n", " # why not\n"),
    "commented header": "# made by hand\n# " + CLEAN.replace(",", " "),
    "long preamble": "# a comment that goes on\n" * 30_000 + CLEAN,
    "joined files": CLEAN.replace("3,0", "\ufefftime,src,dst,deadline\n3,0"),
    "units": CLEAN.replace("\n", "\ncycles,-,-,cycles\n", 1),
    "quoted": '"Time","SRC" ,"Dst","deadline"\n"0","1","2","9"\n"3","0","1",""\n"1200","2","3","1300"\n',
    "floats": "time,src,dst,deadline\n0.0,1.0,2.0,9.0\n3.0,0.0,1.0,NaN\n1.2E+03,2.0,3.0,1.3e3\n",
    "decimal commas": "time;src;dst;deadline\n0,0;1;2;9,0\n3,0;0;1;\n1 200,0;2;3;1.300,0\n",
    "hex and wide digits": "time,src,dst,deadline\n0x0,１,2,9\n3,0,0x1,inf\n0x4B0,2,3,1300\n",
    "other names": '#,Deadline,To,note,From,inject_cycle\n1,9,2,"a,\nb",1,0\n2,,1,5% // x,0,3\n3,1300,3,,2,1200\n',
    "names of two words": "Packet ID Cycle Source Node Dest Node Deadline\n1 0 1 2 9\n2 3 0 1 -\n3 1200 2 3 1300\n",
    "pandas index": ",time,src,dst,deadline\n0,0,1,2,9\n1,3,0,1,\n2,1200,2,3,1300\n",
    "bit string": "cycle src dst deadline bits\n0 1 2 9 B\n3 0 1 - B\n1200 2 3 1300 B\n".replace("B", "10" * 48),
}


@pytest.mark.parametrize("name", SAVINGS)
def test_a_saving_reads_like_the_clean_file(files, name):
    assert files.read(SAVINGS[name]) == ROWS
    assert files.summary["rows"] == files.summary["requests"] == 3


def test_a_native_trace_needs_no_notes(files):
    assert files.read(CLEAN, "crossbar:4") == ROWS
    assert files.notes == ""
    assert [files.summary[key] for key in ("endpoints", "ports", "first_step", "last_step")] == [4, 4, 0, 1200]


def test_lines_that_are_no_rows_are_counted(files):
    files.read("My run\n\n# why\ntime,src,dst\nsteps,-,-\n0,1,2 # so\n\ntime,src,dst\n% 1,1,2\n")
    assert files.summary["passed_over"] == {
        "title_lines": 1,
        "blank_lines": 2,
        "comment_lines": 2,
        "end_comments": 1,
        "unit_lines": 1,
        "repeated_headers": 1,
    }


@pytest.mark.parametrize(
    "text",
    ["5 0 1\n7\t\t2  3\n", "5,0,1\n7,2,3", "5,0 0 1\n7,0 2 3\n", "Run A\n5;0;1\n7;2;3\n", "16\n5 0 1 %read\n7 2 3\n"],
)
def test_three_columns_need_no_header(files, text):
    assert files.read(text) == [(5, 0, 1), (7, 2, 3)]


def test_a_commented_header_gives_the_order(files):
    assert files.read("# src dst time deadline\n0 1 5\n2 3 7\n") == [(5, 0, 1), (7, 2, 3)]


def test_columns_override_the_header(files):
    assert files.read("Quelle;Ziel;Nr;Zeit\n0;1;9;5\n", columns="src, dst, _, time") == [(5, 0, 1)]
    assert files.read("time,cycle,src,dst\n9,5,0,1\n", columns="_,time,src,dst") == [(5, 0, 1)]


def test_a_heading_of_unknown_name_keeps_its_unit(files):
    text, columns = "Quelle (Nr);Ziel;Zeit (us)\n0;1;5\n", "src,dst,time"
    assert files.read(text, columns=columns, step="100ns") == [(50, 0, 1)]
    assert "The time was read in us, as line 1 says" in files.notes
    assert "--step" in files.refusal(text, columns=columns)


@pytest.mark.parametrize("header", ["time (hours),src,dst", "time_hours,src,dst", "Zeit [hours],Quelle (Nr),Ziel"])
def test_an_unknown_unit_is_not_passed_over_in_silence(files, header):
    assert files.read(f"{header}\n5,0,1\n", columns="time,src,dst") == [(5, 0, 1)]
    assert "'hours' in the heading of the time is no known unit" in files.notes
    assert "Nr" not in files.notes.replace("Quelle (Nr)", "")


def test_a_header_alone_is_an_empty_trace(files):
    assert files.read("time,src,dst\n") == []
    assert "no requests" in files.notes


def test_times_stay_exact_up_to_the_limit(files):
    assert files.read(f"time,src,dst\n{2**53 + 1},0,1\n{2**62 - 1}.0,0,1\n") == [(2**53 + 1, 0, 1), (2**62 - 1, 0, 1)]


@pytest.mark.parametrize(("cell", "decimal", "time"), [("1.000", "point", 1), ("1.000", "comma", 1000)])
def test_decimal_settles_a_doubtful_mark(files, cell, decimal, time):
    assert files.read(f"time;src;dst\n{cell};0;1\n", decimal=decimal) == [(time, 0, 1)]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time,src,dst,deadline\n1,0,1,25\n2,0,1,2", "Line 3 has no line end"),
        ("time,src,dst\n1.23457E+11,0,1\n", "a spreadsheet may have rounded: 1 (line 2)"),
        ("time,src,dst,deadline\n50,0,1,10\n", "deadline is before their time"),
        ("time,src,dst,dedline\n0,0,1,10\n", "Columns not used: 'dedline'"),
        ("time,src,dst,kind\n0,0,1,2\n0,1,2\n", "fewer cells than the header: 1 (line 3)"),
    ],
)
def test_what_may_be_a_mistake_is_noted(files, text, note):
    files.read(text)
    assert note in files.notes


H = "time,src,dst\n0,0,1\n"


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        ("", "", "is empty"),
        ("\n  \n", "", "is empty"),
        ("just some words\n", "", "no header"),
        (bytes(range(256)) * 4, "", "neither text nor"),
        (b"PK\x03\x04 a workbook", "", "save the sheet as CSV"),
        (gzip.compress(bz2.compress(H.encode()), mtime=0), "", "compressed twice"),
        ("0 1 2 64\n1 2 3 64\n", ", line 1", "--columns"),
        ("a,b,c\n0,1,2\n", ", line 2", "names 'a', 'b', 'c' are unknown"),
        ("time,cycle,src,dst\n0,0,1,2\n", ", line 1", "'time' and 'cycle' could both be the time"),
        ("when,src,dst\n0,1,2\n", ", line 1", "is the time"),
        ("id,src,dst,period\n0,1,[2],500\n", ", line 1", "gridbar streams"),
        ("Flow name time src dst\n7 0 1 2\n", ", line 2", "4 of 5 cells"),
        ("Flow name time src dst size\n7 0 1 2 8\n", ", line 2", "each name as one word"),
        ("time src dst deadline size\n0 1 2 9 64\n0 1 2 64\n", ", line 3", "spaces do not show which is empty"),
        (H + "1,5,0,1\n", ", line 3", "4 cells under a header of 3"),
        (H + "1,0", ", line 3", "cut short"),
        (H + '1,0,"1\n2,0,1\n', ", line 3", "quote opens here"),
        (H + "\0" * 50, ", line 3", "zero bytes"),
        ((H + "1,0,1").encode("utf-16")[:-1], ", line 3", "cut short inside a character"),
        (H + "#VALUE!,0,1\n", ", line 3", "'#VALUE!' is a spreadsheet's error value"),
        (H + "soon,0,1\n", ", line 3", "'soon' is not a number"),
        (H + "10²,0,1\n", ", line 3", "not a number"),
        (H + ",0,1\n", ", line 3", "time is empty"),
        (H + "1,,1\n", ", line 3", "src is empty"),
        (H + "1,0,n/a\n", ", line 3", "dst is 'n/a'"),
        (H + "1,0,-1\n", ", line 3", "not a port's number"),
        (H + "-1,0,1\n", ", line 3", "negative"),
        (H + "0.5,0,1\n", ", line 3", "--step"),
        (H + f"{2**62 + 1},0,1\n", ", line 3", "beyond step 2^62"),
        (H + '"1,000",0,1\n', ", line 3", "may mark decimals or thousands"),
        (H + "999,0,1\n1.000,0,1\n", ", line 4", "may mark decimals or thousands"),
        (H + "02/01/2024 10:00:00,0,1\n", ", line 3", "day or its month first"),
    ],
)
def test_a_fault_is_named_with_its_place(files, content, place, words):
    message = files.refusal(content)
    assert message.startswith(f"FILE{place}: ")
    assert words in message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": "time,src,dts"}, "'dts' is unknown"),
        ({"columns": "time,src,_"}, "has no dst"),
        ({"columns": "time,src,dst,size"}, "names 4 columns, but the header has 3"),
        ({"step": "0us"}, "--step '0us'"),
        ({"step": "1 parsec"}, "--step '1 parsec'"),
        ({"time_unit": "kg"}, "--time-unit"),
        ({"encoding": "rot13"}, "--encoding 'rot13'"),
        ({"packet_bytes": 0}, "--packet-bytes must be"),
        ({"packet_bytes": 8}, "needs each packet's size"),
        ({"slack": 2}, "--slack needs the network"),
        ({"fold": True}, "--fold needs the network"),
        ({"folds": True}, "no option 'folds'"),
    ],
)
def test_a_bad_option_is_named(files, options, words):
    assert words in files.refusal(H, **options)
