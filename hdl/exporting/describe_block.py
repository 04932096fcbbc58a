"""The page that goes beside an exported AXI4-Stream block."""

from collections.abc import Mapping

from gridbar.controller.streams import Promise
from gridbar.controller.streams.control import switch_registers
from gridbar.controller.streams.control.register_map import markdown_map
from gridbar.controller.streams.control.registers import register_table
from gridbar.controller.streams.endpoints import port_names

from ..axis.switch.block import StreamSwitch
from ..axis.switch.settings import Settings
from ..axis.table.crossbar import StreamCrossbar
from ..axis.wrapper import Block
from .describe import describe_reset, markdown_table
from .text import markdown_text


def block_summary(block: Block) -> str:
    if isinstance(block, StreamCrossbar):
        network = block.schedule.network
        return (
            f"AXI4-Stream {network.kind} of {'x'.join(map(str, network.size))} {'nodes' if network.wraps else 'ports'}"
        )
    return f"AXI4-Stream switch, {len(block.inputs)} in and {len(block.outputs)} out"


def describe_block(block: Block, name: str, aresetn: bool, labels: Mapping[str, str]) -> str:
    parts = _crossbar_page(name, block) if isinstance(block, StreamCrossbar) else _switch_page(name, block)
    parts += ["## Ports", f"`{name}_instance.vh` lists every signal. {describe_reset(aresetn)}"]
    if labels:
        parts.append(markdown_table(("Port", "Name"), [(f"`{bus}`", markdown_text(labels[bus])) for bus in labels]))
    return "\n\n".join(parts) + "\n"


def _promise_table(promises: list[Promise], endpoints: Mapping[str, int]) -> str:
    names = {port: f"{port} ({markdown_text(name)})" for port, name in port_names(endpoints).items()}
    rows = []
    for promise in promises:
        stream = promise.stream
        ends = [names.get(port, port) for port in stream.pair]
        rows.append((markdown_text(stream.name), *ends, stream.period, stream.beats, promise.rate, promise.latency))
    return markdown_table(("Stream", "Input", "Output", "Period", "Beats", "Rate", "Latency"), rows)


def _crossbar_page(name: str, crossbar: StreamCrossbar) -> list[str]:
    built, schedule = crossbar.identity, crossbar.schedule
    parts = [
        f"# {name}",
        f"An {block_summary(crossbar)} and {built.width} bits, with a queue of "
        f"{built.depth} beats for each pair that can have a stream, in {crossbar.ram} RAM.",
        "**Frames from different inputs interleave at an output, beat by beat.** `tid` tells each beat's input. "
        "A frame for a pair with no stream, or for no port, is discarded, and `status_discarded` pulses. "
        "A source that has no frames must hold `tlast` high.",
        f"## Built-in table ({schedule.slots} slots)",
        "The rate is in beats a cycle. The latency is the most cycles from a frame's first beat entering to its "
        "last beat leaving, while the pair keeps to its period and the output is ready.",
        _promise_table(schedule.promises, schedule.endpoints),
    ]
    if "control" in crossbar.signature.members:
        parts += ["## Registers", f"A table can have up to {built.max_slots} slots.", register_table()]
    return parts


def _queues(settings: Settings) -> str:
    if settings.queue is None:
        return "It has no queues, so a frame that waits for its output holds up its input."
    owner = "connected pair of input and output" if settings.crosspoint else "input"
    return f"Each {owner} has a queue of {settings.queue.depth} beats, in {settings.queue.ram} RAM."


def _sharing(settings: Settings) -> str:
    if settings.priority:
        return "Of the inputs that wait for an output, the one with the lowest number goes first."
    if settings.weights:
        return f"Inputs share a busy output's beats in the ratio {' : '.join(map(str, settings.weights))}."
    return "Inputs that wait for an output take turns, a frame each."


def _drops(settings: Settings) -> str:
    causes = ["it has no route"]
    causes += [f"it is longer than {settings.max_frame} beats"] if settings.max_frame else []
    causes += [f"a beat's `tuser` has a bit of `0x{settings.bad_user:X}` set"] if settings.bad_user else []
    return (
        f"A frame is taken and dropped whole if {', or if '.join(causes)}. "
        "Its input's bit of `status_discarded` is then high for one cycle."
    )


def _switch_page(name: str, switch: StreamSwitch) -> list[str]:
    settings = switch.settings
    framing = (
        "An output sends one frame at a time, to its `tlast`." if settings.fields["last"] else "Every beat is a frame."
    )
    if settings.max_frame:
        framing += " A frame is sent on only when all of it has come."
    routes = [
        (route.span if settings.fields["dest"] else "any", ", ".join(map(str, route.outputs)))
        for route in settings.routes
    ]
    parts = [
        f"# {name}",
        f"An {block_summary(switch)}, of {settings.fields['data']} bits.",
        f"{framing} {_sharing(settings)} {_queues(settings)}",
        _drops(settings),
    ]
    if settings.inputs > 1:
        parts.append(f"From bit {settings.fields['id']} up, an output's `tid` is the number of the frame's input.")
    parts += ["## Routes", "`tdest` is read with a frame's first beat.", markdown_table(("`tdest`", "Outputs"), routes)]
    if len(settings.connected) < settings.inputs * settings.outputs:
        rows = [(dst, ", ".join(map(str, settings.sources(dst))) or "none") for dst in range(settings.outputs)]
        parts += ["## Connections", markdown_table(("Output", "Inputs"), rows)]
    if switch.schedule:
        parts += [
            "## Built-in streams",
            "The rate is in beats a cycle. The latency is the most cycles from a frame's first beat entering to its "
            "last beat leaving. It holds while the pair sends only its streams, no more often than their periods and "
            "without gaps, the input's other frames are not held up, and the output is ready.",
            _promise_table(switch.schedule.promises, switch.schedule.endpoints),
        ]
    if "control" in switch.signature.members:
        parts += ["## Registers", markdown_map(switch_registers.REGISTERS)]
    return parts
