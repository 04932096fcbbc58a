"""One trace, as logs, JSON and XML hold it."""

import pytest

ROWS = [(10, 0, 2), (12, 2, 1)]
A, B = '"t": 10, "src": "cpu", "dst": "mem"', '"t": 12, "src": "mem", "dst": "dma"'
SAVINGS = {
    "keys": "t=10 src=cpu dst=mem\nboot done\ndst=dma, t=12, src=mem\n",
    "colons": "[10] INFO src: cpu dst: mem\n[12] INFO src: mem dst: dma\n",
    "arrows": "10 cpu->mem\n12: mem → dma size=4\n",
    "simulator": "INFO tb.sv(7) @ 10: src=cpu dst=mem\nINFO tb.sv(7) @ 12: src=mem dst=dma\n",
    "spaced pairs": "Nodes 3\ncpu->mem id 1 start 10\nmem->dma id 2 start 12\n",
    "list": f"[{{{A}}}, {{{B}}}]",
    "under a key": f'{{"version": 2, "nodes": [{{"id": "cpu"}}], "run": {{"packets": [{{{A}}}, {{{B}}}]}}}}',
    "by name": f'{{"a": {{{A}}}, "b": {{{B}}}}}',
    "json lines": f'{{{A}}}\n{{"zone": "idle", "t": 11}}\n{{{B}}}\n',
    "lists": '[["time", "src", "dst"], [10, "cpu", "mem"], [12, "mem", "dma"]]',
    "columns": '{"time": [10, 12], "src": ["cpu", "mem"], "dst": ["mem", "dma"]}',
    "attributes": '<?xml version="1.0"?>\n<a><p t="10" src="cpu" dst="mem"/><p t="12" src="mem" dst="dma"/></a>',
    "children": "<a><p><t>10</t><src>cpu</src><dst>mem</dst></p><p><t>12</t><src>mem</src><dst>dma</dst></p></a>",
    "a total": "time,src,dst\n10,cpu,mem\n12,mem,dma\nTotal,,\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", SAVINGS)
def test_a_container_gives_the_same_rows(files, name, encoding):
    assert files.read(SAVINGS[name].encode(encoding)) == ROWS


def test_records_of_another_kind_are_counted_and_named(files):
    files.read(SAVINGS["json lines"])
    assert files.summary["passed_over"] == {"other_records": 1}
    assert "only the fields 'zone', 't'" in files.notes


def test_chromes_times_are_microseconds_whatever_the_viewer_shows(files):
    text = '{"displayTimeUnit": "ns", "traceEvents": [{"ph": "X", "ts": 10, "args": {"src": 0, "dst": 1}}]}'
    assert files.read(text, step="1us") == [(10, 0, 1)]


def test_a_column_of_units_holds_for_its_row(files):
    assert files.read("time,unit,src,dst\n2,ms,0,1\n5,us,1,0\n", step="1us") == [(5, 1, 0), (2000, 0, 1)]


def test_sheet_picks_one_of_two_lists(files):
    text = f'{{"sent": [{{{A}}}], "lost": [{{{B}, "why": "late"}}]}}'
    assert "name one with --sheet" in files.refusal(text)
    assert files.read(text, sheet="sent") == [(10, 0, 1)]


def test_a_list_fans_out_and_a_name_with_brackets_does_not(files):
    assert len(files.read('time,src,dst\n0,a[0]x[1],"[b, c]"\n1,b,[0]x[1]\n')) == 3
    assert set(files.summary["mapping"]) == {"a[0]x[1]", "[0]x[1]", "b", "c"}


def test_columns_renames_by_pairs(files):
    assert files.read("Quelle,dst,Zeit\n0,1,5\n", columns="src=Quelle,time=Zeit") == [(5, 0, 1)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[{"t": 1,\n"src": 0, ', "line 2: this is not JSON"),
        ('{"t": 1, "t": 2, "src": 0, "dst": 1}', "the key 't' twice"),
        ("{}", "holds no record"),
        ('<a>\n<p t="1"/>\n', "line 2: this is not XML"),
        ('<!DOCTYPE a [<!ENTITY b "1">]><a t="&b;" src="0" dst="1"/>', "declares entities"),
        ("<!DOCTYPE html><html></html>", "is a web page"),
        ("packets:\n  - time: 1\n    src: 0\n", "is YAML"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        ("1 a->b\n2 b->c\n3 a->b->c\n", "line 3: '3 a->b->c' is not one arrow"),
        ("time,src,dst,max_latency\n0,1,2,9\n", "--columns deadline=max_latency"),
        ("time,src,dst,size\n", "no row under the header"),
        ("# bandwidths\n0 1 5\n", "gridbar streams"),
        ("8\n0 1 20\n1 2 6\n", "gridbar streams"),
        ("0 1 70\n1 2 362\n2 3 27\n", "gridbar streams"),
        ("[" * 40 + "{}" + "]" * 40, "deeper than the limit of 32"),
        ("[" * 100_000, "deeper than the limit of 32"),
        ("<a>" * 40 + "</a>" * 40, "deeper than the limit of 32"),
        ("[" + "{}," * 400_000 + "{}]", "over 400,000 records"),
        ("<a>" + "<b/>" * 400_000 + "</a>", "over 400,000 records"),
        ("".join(f'{{"f{n}": 1}}\n' for n in range(1001)), "1,000 different fields"),
    ],
    ids=lambda value: value[:24],
)
def test_a_fault_or_a_limit_is_named(files, text, words):
    assert words in files.refusal(text)
