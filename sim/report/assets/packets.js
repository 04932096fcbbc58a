"use strict";
// The packets in the page. A step is always a BigInt, since it can reach 2^62; differences become Numbers.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { network, colours } = data;
const WAIT = network.letters.length - 1;
const INPUTS = network.sides[1] - 1; // of a crossbar
const horizon = data.horizon === null ? null : BigInt(data.horizon);
const rejectedHorizon = data.rejectedHorizon === null ? null : BigInt(data.rejectedHorizon);

const grouped = (number) => number.toLocaleString("en-US");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const coordinate = (node, axis) => Math.floor(node / network.strides[axis]) % network.sides[axis];
const isOutput = (node) => network.isCrossbar && coordinate(node, 1) === INPUTS;
const hasLink = (node, axis) => !isOutput(node) && (network.wraps ? 0 : coordinate(node, axis)) < network.sides[axis] - 1;
const portName = (packet, end) => data.names[end][packet[end]] ?? String(packet[end]); // `end` is "src" or "dst"

// Where `count` of one move lead from `node`.
function moved(node, move, count) {
  if (move === WAIT) return node;
  const from = coordinate(node, move);
  return node + (((from + count) % network.sides[move]) - from) * network.strides[move];
}

function placeName(node) {
  if (isOutput(node)) return `output ${coordinate(node, 0)}`;
  if (network.sides.length === 1) return `node ${node}`;
  return `node ${node} (${network.sides.map((_, axis) => coordinate(node, axis)).join(", ")})`;
}

function runsOf(moves) {
  return Array.from(moves.matchAll(/([a-z])(\d*)/g), ([, letter, length]) => ({
    move: network.letters.indexOf(letter),
    length: Number(length || 1),
  }));
}

class Packet {
  constructor([id, time, src, dst, deadline, outcome, moves, reason, sketch], index) {
    Object.assign(this, { index, id, src, dst, reason });
    this.time = BigInt(time);
    this.deadline = deadline ? BigInt(deadline) : null;
    this.outcome = data.outcomes[outcome];
    const [queue, length] = moves.match(/^q(\d*)/) ?? ["", "0"];
    this.queued = Number(length || 1);
    this.entry = this.time + BigInt(this.queued);
    this.runs = runsOf(moves.slice(queue.length));
    this.sketch = runsOf(sketch);
    this.steps = this.runs.reduce((sum, run) => sum + run.length, 0);
    this.waits = this.runs.reduce((sum, run) => sum + (run.move === WAIT ? run.length : 0), 0);
    this.end = this.entry + BigInt(this.steps);
    this.source = network.isCrossbar ? src * network.sides[0] : src;
    this.goal = network.isCrossbar ? dst + INPUTS * network.sides[0] : dst;
  }

  // The node that it is in at `step`, once it has entered, and the move that it makes from there: none at its end.
  at(step) {
    let node = this.source;
    let left = Number(step - this.entry);
    for (const { move, length } of this.runs) {
      node = moved(node, move, Math.min(left, length));
      if (left < length) return { node, move };
      left -= length;
    }
    return { node, move: null };
  }
}

const packets = data.packets.map((row, index) => new Packet(row, index));
const travellers = packets.filter((packet) => packet.steps);
travellers.forEach((packet, at) => (packet.colour = colours.paths[at % colours.paths.length]));

// The steps at which something happens to `shown`, numbered from 0 without the idle ones.
class BusySteps {
  constructor(shown) {
    this.spans = [];
    for (const { time, end } of [...shown].sort((a, b) => Number(a.time - b.time))) {
      const last = this.spans.at(-1);
      if (!last || time > last.end) this.spans.push({ time, end });
      else if (end > last.end) last.end = end;
    }
    this.count = 0;
    for (const span of this.spans) {
      span.index = this.count;
      this.count += Number(span.end - span.time) + 1;
    }
  }

  stepAt(index) {
    const span = this.spans.findLast((span) => span.index <= index);
    return span.time + BigInt(index - span.index);
  }

  // How many busy steps come before `step`.
  before(step) {
    const span = this.spans.find((span) => span.end >= step);
    return span ? span.index + Math.max(0, Number(step - span.time)) : this.count;
  }
}
