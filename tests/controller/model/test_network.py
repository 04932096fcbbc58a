import numpy as np
import pytest

from gridbar.controller import InputError, Network


@pytest.mark.parametrize(
    "text", ["line:1", "line:32", "grid:3x4", "grid:2x1x3x2x2x2", "crossbar:8", "ring:7", "torus:3x5x2", "crossbar:3x6"]
)
def test_a_network_reads_back_as_it_is_written(text):
    assert str(Network.parse(f" {text.upper()} ")) == text


def test_nodes_are_numbered_with_x_fastest():
    network = Network.grid(3, 4, 2)
    assert network.coordinates[1 + 3 * 2 + 12 * 1].tolist() == [1, 2, 1]
    assert network.hops(1, 23).tolist() == [1, 3, 1]
    assert network.links.sum() == 2 * 4 * 2 + 3 * 3 * 2 + 3 * 4 * 1


def test_a_crossbar_route_has_dst_x_moves_and_the_rest_of_the_column():
    src, dst = np.divmod(np.arange(25), 5)
    assert Network.crossbar(5).hops(src, dst).tolist() == np.column_stack([dst, 5 - src]).tolist()


def test_a_crossbar_may_have_more_outputs_than_inputs():
    network = Network.crossbar(3, 6)
    assert (network.inputs, network.outputs, network.sides) == (3, 6, (6, 4))
    assert network.hops(1, 5).tolist() == [5, 2]
    assert network.place(network.destination_node(5)) == "output 5"
    assert Network.parse("crossbar:4x4") == Network.crossbar(4)


def test_a_torus_links_its_last_nodes_to_its_first():
    network = Network.torus(3, 4)
    assert network.far_nodes[[0, 2, 11]].tolist() == [[1, 3], [0, 5], [9, 2]]
    assert network.near_nodes[0].tolist() == [2, 9]
    assert network.hops(11, 1).tolist() == [2, 1]
    assert network.distance(np.array([11, 1]), np.array([1, 11])).tolist() == [3, 4]


def test_a_side_of_one_node_has_no_link_to_itself():
    assert Network.torus(2, 1).far_nodes.tolist() == [[1, -1], [0, -1]]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("mesh:4x4", {}, "write line:N, grid:WxH or crossbar:N"),
        ("line:4x4", {}, "is not a network"),
        ("ring:4x4", {}, "is not a network"),
        ("crossbar:2x3x4", {}, "at most 2"),
        ("line:0", {}, "from 1 to 4096, not 0"),
        ("grid:2x2x2x2x2x2x2", {}, "at most 6"),
        ("crossbar:257", {}, "the limit is 65,536"),
        ("line:4", {"buffer": -1}, "buffer must be a whole number from 0"),
        ("line:4", {"capacity": 0}, "capacity must be a whole number from 1"),
        ("line:4", {"capacity": 1.5}, "not 1.5"),
        ("grid:256x256", {"buffer": 100}, "the limit is 4,000,000"),
    ],
)
def test_a_bad_network_is_refused_by_name(text, settings, message):
    with pytest.raises(InputError, match=message):
        Network.parse(text, **settings)
