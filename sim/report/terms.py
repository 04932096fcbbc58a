"""The words that a report may use, each with its meaning for a reader who knows neither the paper nor gridbar."""

from gridbar.controller.model.decisions import Reason

_BORDER = "How many paths a tile's border can carry"
_SHIFT = "The random shift of the tiles"

REASONS: dict[str, str] = {
    Reason.IMPOSSIBLE_DEADLINE: "It would have been late even in an empty network.",
    Reason.NO_ROOM: "The links or buffers that it needed were full.",
    Reason.TOO_DEAR: "It had a free route, but was expected to crowd out more than one later packet.",
    Reason.DECLINED: "The algorithm chose to give it no route.",
    Reason.INPUT_FULL: "Its source had more requests in that step than the node can take in.",
    Reason.LEFT_OUT: "The offline schedule does better without it.",
    Reason.IPP: "IPP, the paper's online path packing, found even its least loaded path too loaded.",
    Reason.NO_ROOM_TO_BEND: "Its path could have kept some packet from turning where it must.",
    Reason.OTHER_CLASS: "A coin chose to serve only near requests, or only far ones, and it was of the other kind.",
    Reason.OTHER_QUADRANT: "It did not start in the lower left quarter of its tile.",
    Reason.FILTERED: "Its source had B + c other requests in that step that went no further.",
    Reason.SPARSIFIED: "It lost the lottery that thins out far requests.",
    Reason.QUARTER_LOAD: "It would have filled a tile's border to more than a quarter.",
    Reason.I_ROUTING: "No straight way out of its starting quadrant was free.",
    Reason.LATE: "It had waited so long that it could no longer be on time.",
    Reason.NO_SUCH_LINK: "Its header asked for a link that the node does not have.",
    Reason.PREEMPTED_ON_TRACK_1: "Early in its path, it lost its lane to a packet that needed it for less far.",
    Reason.PREEMPTED_ON_TRACK_3: "Near the end of its path, it lost its lane to a packet with a closer destination.",
    Reason.MISSED_BEND: "It crossed a whole tile without a chance to turn.",
}

PARAMETERS = {
    "header bits": "What each packet carries beside its payload, to find its way.",
    "max_wait": "The most steps of waiting that the header allows for.",
    "source_queue": "The most steps that a request may wait at its source, before it enters.",
    "lookahead": "How many steps of later requests each decision could see.",
    "node_model": "Which of the paper's two kinds of node was modelled; the hardware is Model 1.",
    "k": "The paper's logarithm: IPP loads nothing beyond k times the capacity that it plans with.",
    "p_max": "The longest path that the paper's proof considers.",
    "tile_side": "The side of a tile, in nodes and in steps.",
    "regime": "Which of the paper's cases this buffer and capacity fall under.",
    "class": "Whether near requests, which end in the tile where they start, or far ones were served.",
    "tau": "The length of a tile, in steps.",
    "Q": "The height of a tile, in nodes.",
    "lambda": "The chance that a far request survives the lottery.",
    "phi_tau": f"{_SHIFT} in time.",
    "phi_Q": f"{_SHIFT} along the line.",
    "c_north": f"{_BORDER} along the links.",
    "c_east": f"{_BORDER} in the buffers.",
}

_GENERAL = {
    "step": "The unit of time. In one step a packet crosses one link, or waits in a node's buffer.",
    "B, c": "A node's buffer holds B packets, and a link carries c packets a step.",
    "back end": "Where the packets travelled: in the software model, in simulated Verilog or on a board.",
    "request": "A wish to send one packet from a source to a destination, perhaps by a deadline.",
    "rejected, dropped": "A rejected request never entered the network. A dropped packet entered, and was lost.",
    "latency": "The steps from request to delivery. Half of the packets took at most p50, and 99% at most p99.",
    "worst source": "The source that got the smallest share of its requests delivered, and that share.",
    "moves": "A letter a step: x, y, z and so on cross a link along that axis, b waits in a buffer, and q waits at "
    "the source.",
}

_OF_DIAGRAMS = {
    "untilted": "Node v at step t is drawn in row v and column t − v, so a link goes up and a wait goes right.",
    "knock-knee": "Two packets that turn opposite ways in the same node and step, each into the other's line.",
}

_OF_TILES = {
    "tile": "A block of neighbouring nodes over a stretch of steps. A quadrant is a quarter of one.",
    "sketch path": "The tiles that the controller chose for a packet. The nodes find the exact path through them.",
    "IPP": "The paper's online path packing: it takes the least loaded path, unless even that is too loaded.",
    "track": "One lane of every link and buffer. The deterministic algorithm keeps three, for different parts of a "
    "path.",
}


def terms_for(has_diagram: bool, has_tiles: bool) -> dict[str, str]:
    return _GENERAL | (_OF_DIAGRAMS if has_diagram else {}) | (_OF_TILES if has_tiles else {})
