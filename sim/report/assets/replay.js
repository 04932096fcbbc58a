// The fabric at one step.

const CROWDED_UNIT = 16; // pixels between nodes

class Replay {
  constructor(canvas, onPick) {
    this.canvas = canvas;
    this.marks = [];
    const span = (values) => values.reduce((most, value) => Math.max(most, value), 0);
    [this.columns, this.rows] = [span(data.layout.x), span(data.layout.y)];
    canvas.addEventListener("click", (event) => onPick(packetNear(this.marks, event)));
  }

  fit() {
    const ruler = Object.assign(this.canvas.getContext("2d"), { font: FONT });
    const room = (side) =>
      Math.max(0, ...data.layout.labels.filter((label) => label[3] === side).map((label) => ruler.measureText(label[2]).width));
    const [left, top] = [room("left") + 8, Math.max(room("upright"), 12) + 8];
    const across = (this.canvas.parentElement.clientWidth - left - 20) / (this.columns + 2);
    this.unit = Math.floor(clamp(Math.min(across, (680 - top) / (this.rows + 1)), 3, 60));
    const rows = this.rows + (network.wraps && WAIT > 1 ? 0.5 : 0); // a torus's top links stick out
    this.origin = [left + this.unit * 0.9, top + this.unit * (rows + 0.5)];
    return new Pen(this.canvas, left + this.unit * (this.columns + 2), top + this.unit * (rows + 1) + 18);
  }

  point(x, y) {
    return [this.origin[0] + x * this.unit, this.origin[1] - y * this.unit];
  }

  // A point `along` the link that leaves `node` by `move`, moved `aside`; for a wait, a point within the node.
  spot(node, move = WAIT, along = 0, aside = 0) {
    const [dx, dy] = move === WAIT ? [0, 0] : data.layout.directions[move];
    const [sideX, sideY] = move === WAIT ? [1, 0] : [dy, -dx];
    return this.point(data.layout.x[node] + dx * along + sideX * aside, data.layout.y[node] + dy * along + sideY * aside);
  }

  link(node, move) {
    return [this.spot(node), this.spot(node, move, 1)];
  }

  square(pen, node, size, colour) {
    const [x, y] = this.spot(node);
    pen.box(x - size / 2, y - size / 2, size, size, colour);
  }

  drawLinks(pen) {
    const links = [];
    for (let node = 0; node < data.layout.x.length && this.unit >= 6; node++) {
      for (let axis = 0; axis < WAIT; axis++) if (hasLink(node, axis)) links.push(this.link(node, axis));
    }
    for (let port = 0; network.isCrossbar && port < INPUTS; port++) {
      links.push([this.point(-0.6, port), this.point(0, port)]);
    }
    pen.lines(links, this.unit < CROWDED_UNIT ? colours.faint : "#cbd2d9", clamp(this.unit / 24, 0.5, 2));
    const reach = Math.max(5, this.unit * 0.4);
    for (const [x, y, text, side] of data.layout.labels) {
      const [left, top] = this.point(x, y);
      if (side === "left") pen.text(text, [left - reach, top], "right", "middle");
      else if (side === "below") pen.text(text, [left, top + reach + 2], "center", "top");
      else if (side === "above") pen.text(text, [left, top - reach], "center", "bottom");
      else pen.text(text, [left, top - reach], "left", "middle", true);
    }
  }

  drawNodes(pen) {
    for (let node = 0; node < data.layout.x.length; node++) {
      if (isOutput(node)) pen.circle(this.spot(node), this.unit * 0.16, "#cbd2d9");
      else this.square(pen, node, this.unit * 0.42, colours.faint);
    }
  }

  // Its links, then its source, the nodes where it waits, and its destination.
  drawPath(pen, packet) {
    const [links, stops, halo] = [[], [packet.source], colours.picked];
    let node = packet.source;
    for (const { move, length } of packet.runs) {
      if (move === WAIT) stops.push(node);
      else for (let hop = 0; hop < length; hop++, node = moved(node, move, 1)) links.push(this.link(node, move));
    }
    pen.lines(links, halo, Math.max(3, this.unit * 0.16));
    for (const stop of stops) this.square(pen, stop, Math.max(7, this.unit * 0.56), halo);
    pen.circle(this.spot(packet.goal), Math.max(6, this.unit * 0.38), halo, Math.max(2, this.unit * 0.08));
  }

  drawEnd(pen, packet, node) {
    const [x, y] = this.spot(node);
    const [size, width] = [Math.max(1.5, this.unit * 0.21), clamp(this.unit / 18, 0.7, 2.5)];
    if (packet.outcome === "delivered") pen.circle([x, y], size * 1.3, colours.delivered, width);
    else if (packet.outcome === "dropped") pen.cross([x, y], size, colours.dropped, width);
    else pen.polygon([[x - size, y - size], [x, y - size], [x - size, y]], colours.rejected);
    return packet.outcome === "rejected" ? [x - size, y - size] : [x, y - size];
  }

  // Returns how many packets do what at `step`.
  draw(step, picked) {
    const pen = this.fit();
    this.drawLinks(pen);
    const isCrowded = this.unit < CROWDED_UNIT; // then nodes would hide the picked path
    if (isCrowded) this.drawNodes(pen);
    if (picked) this.drawPath(pen, picked);
    if (!isCrowded) this.drawNodes(pen);
    const counts = { moving: 0, waiting: 0, delivered: 0, rejected: 0, dropped: 0 };
    const places = new Map();
    this.marks = [];
    for (const packet of packets.filter(({ time, end }) => time <= step && step <= end)) {
      if (step < packet.entry) {
        counts.queued = (counts.queued ?? 0) + 1;
        continue;
      }
      const { node, move } = packet.at(step);
      counts[move === null ? packet.outcome : move === WAIT ? "waiting" : "moving"]++;
      const key = `${node} ${move}`;
      if (move === null) this.marks.push({ packet, points: [this.drawEnd(pen, packet, node)] });
      else if (places.has(key)) places.get(key).sharers.push(packet);
      else places.set(key, { node, move, sharers: [packet] });
    }
    for (const { node, move, sharers } of places.values()) {
      const pitch = 0.5 / Math.max(2, sharers.length);
      sharers.forEach((packet, lane) => {
        const point = this.spot(node, move, move < 2 ? 0.5 : 0.8, (lane - (sharers.length - 1) / 2) * pitch);
        pen.circle(point, Math.max(clamp(this.unit * 0.35, 1.6, 3.5), this.unit * Math.max(0.07, pitch / 2)), packet.colour);
        this.marks.push({ packet, points: [point] });
      });
    }
    const mark = this.marks.find(({ packet }) => packet === picked);
    if (mark && picked.end > step) pen.circle(mark.points[0], Math.max(6, this.unit * 0.19), colours.ink, 2);
    return counts;
  }
}
