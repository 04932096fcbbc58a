"""Numbers, names and coordinates, and the flags that fit a trace to a network."""

import pytest

from gridbar.controller.traffic.names import spreadsheet_safe


def test_names_are_numbered_in_natural_order(files):
    assert files.read("from,to,time\nn10,n2,0\nMem,N2,1\nin,out,2\n") == [(0, 3, 2), (1, 1, 2), (2, 0, 4)]
    assert files.summary["mapping"] == {"in": 0, "Mem": 1, "n2": 2, "N2": 2, "n10": 3, "out": 4}
    assert files.summary["endpoints"] == 5
    assert "same name: 1" in files.notes


def test_a_crossbar_with_unequal_sides_numbers_each_side_apart(files):
    named = "time,src,dst\n0,cpu,rom\n0,dma,ram\n1,dma,cpu\n"
    assert files.read(named, "crossbar:2x3") == [(0, 0, 2), (0, 1, 1), (1, 1, 0)]
    assert files.summary["mapping"] == {"cpu": 0, "dma": 1}
    assert files.summary["output_mapping"] == {"cpu": 0, "ram": 1, "rom": 2}
    numbered = "time,src,dst\n0,1,2\n1,2,4\n"
    assert "line 3: endpoint 2 is outside the inputs of crossbar:2x3 (0 to 1)" in files.refusal(
        numbered, "crossbar:2x3"
    )
    assert files.read(numbered, "crossbar:2x3", fold=True) == [(0, 1, 2), (1, 0, 1)]


def test_coordinates_keep_their_place_on_a_torus_and_no_pair_runs_backwards(files):
    assert files.read('time,src,dst\n0,"(2,1)","(0,0)"\n', "torus:3x2") == [(0, 5, 0)]


def test_names_that_look_alike_are_noted(files):
    assert files.read("time,src,dst\n0,cpu,cpu.\n") == [(0, 0, 1)]
    assert "'cpu' and 'cpu.' look alike" in files.notes


def test_a_code_page_is_noted_and_merges_no_names(files):
    content = "time,src,dst\n0,雪,蜒\n1,甲,乙\n".encode("gbk") + b"2,\xc0\xb0,\xe0\xb0\n"
    files.read(content)
    assert files.summary["endpoints"] == 6
    assert "Line 2 is not UTF-8" in files.notes
    files.read(content, encoding="gbk")
    assert "雪" in files.summary["mapping"]
    assert "line 2: this is not utf-8 text" in files.refusal(content, encoding="utf8")


def test_one_mistyped_number_does_not_renumber_the_rest(files):
    text = "time,src,dst\n0,4,7\n1,l2,9\n"
    assert "line 3: endpoint 'l2' is a name, but '4' is a number" in files.refusal(text)
    assert files.read(text, renumber=True) == [(0, 0, 1), (1, 3, 2)]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1 0  2 1  7 0\n0 1  2 2  8 5\n", "sx,sy,dx,dy,_,time"),
        ("cycle,src_x,src_y,dst_x,dst_y\n0,1,0,2,1\n5,0.0,1,2,2\n", None),
        ('time,src,dst\n0,"(1, 0)","[2,1]"\n5,(0,1),(2, 2)\n', None),
        ("0 (1, 0) (2,1)\n5 (0,1) (2,2)\n", None),
    ],
)
def test_coordinates(files, text, columns):
    assert files.read(text, "grid:4x3", columns=columns) == [(0, 1, 6), (5, 4, 10)]
    assert files.read(text, "crossbar:4", columns=columns) == [(0, 0, 2), (5, 1, 3)]
    assert files.summary["mapping"] == {"(1,0)": 0, "(0,1)": 1, "(2,1)": 2, "(2,2)": 3}
    assert "(2,1) is outside grid:2x2; use grid:3x3" in files.refusal(text, "grid:2x2", columns=columns)
    assert files.read(text, "grid:3x2", columns=columns, fold=True, skip_unroutable=True) == [(0, 1, 5)]


def test_fold(files):
    text = "time,src,dst\n0,1,2\n1,9,3\n"
    assert "line 3: endpoint 9 is outside crossbar:4 (0 to 3)" in files.refusal(text, "crossbar:4")
    assert files.read(text, "crossbar:4", fold=True) == [(0, 1, 2), (1, 1, 3)]
    assert files.summary["changed"] == {"folded": 1}
    assert "its 3 endpoints do not fit crossbar:2" in files.refusal("0 a b\n1 b c\n", "crossbar:2")
    files.read("0 a b\n1 b c\n", "crossbar:2", fold=True)
    assert files.summary["mapping"] == {"a": 0, "b": 1, "c": 0}


def test_backward_rows(files):
    text = "time,src,dst\n0,a,b\n1,c,b\n2,b,c\n"
    assert "line 3: src c (node 2) to dst b (node 1) runs backwards along x" in files.refusal(text, "line:3")
    assert files.read(text, "line:3", skip_unroutable=True) == [(0, 0, 1), (2, 1, 2)]
    assert (files.ids, files.summary["left_out"]) == ([0, 1], {"unroutable": 1})


def test_split_serialize_and_slack(files):
    text = "time,src,dst,bytes,deadline\n0,0,3,129,\n1,0,1,0,50\n1,1,2,64,\n"
    assert files.read(text, packet_bytes=64) == [(0, 0, 3)] * 3 + [(1, 0, 1, 50), (1, 1, 2)]
    rows = files.read(text, "line:4", packet_bytes=64, serialize=True, slack=10)
    assert rows == [(0, 0, 3, 13), (1, 0, 3, 14), (1, 1, 2, 12), (2, 0, 3, 15), (3, 0, 1, 50)]
    assert files.summary["changed"] == {"split": 1, "added_by_splitting": 2, "delayed": 3, "deadline_added": 4}


def test_a_formula_stays_text():
    assert [spreadsheet_safe(name) for name in ("=1+1", " @x", "＋1", "\tx", "cpu")] == [
        "'=1+1",
        "' @x",
        "'＋1",
        "'\tx",
        "cpu",
    ]
