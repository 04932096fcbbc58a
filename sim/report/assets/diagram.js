// The untilted space-time diagram of a line: node v at step t lies in row v and column t - v.
// `left` and every x count columns from `origin`, a BigInt near the view, so that they stay exact as Numbers.

const MARGIN = { left: 52, bottom: 40, top: 6, right: 6 };
const modulo = (value, divisor) => ((value % divisor) + divisor) % divisor;

class Diagram {
  constructor(canvas, onPick, redraw) {
    const view = data.diagram.view;
    this.canvas = canvas;
    this.rows = network.sides[0];
    this.marks = [];
    this.measure();
    this.unit = clamp(520 / view.rows, 13, 34);
    this.height = Math.max(200, view.rows * this.unit);
    this.bottom = view.bottom - 0.5;
    this.moveTo(BigInt(view.left), 0);

    let grip = null;
    canvas.addEventListener("pointerdown", (event) => {
      grip = { x: event.clientX, y: event.clientY, left: this.left, bottom: this.bottom, moved: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!grip) return;
      const [right, down] = [event.clientX - grip.x, event.clientY - grip.y];
      grip.moved ||= Math.hypot(right, down) > 4;
      if (!grip.moved) return;
      [this.left, this.bottom] = [grip.left - right / this.unit, grip.bottom + down / this.unit];
      redraw();
    });
    canvas.addEventListener("pointerup", (event) => {
      if (grip && !grip.moved) onPick(packetNear(this.marks, event));
      grip = null;
    });
    canvas.addEventListener("pointercancel", () => (grip = null));
  }

  measure() {
    this.width = this.canvas.parentElement.clientWidth - MARGIN.left - MARGIN.right;
  }

  get right() {
    return this.left + this.width / this.unit;
  }

  get top() {
    return this.bottom + this.height / this.unit;
  }

  // Put `column` at this `share` of the width.
  moveTo(column, share) {
    this.origin = column > data.diagram.latestPlainColumn ? column - (column % 100n) : 0n;
    this.left = this.x(column) - 0.5 - (share * this.width) / this.unit;
  }

  zoom(factor) {
    const [x, y] = [(this.left + this.right) / 2, (this.bottom + this.top) / 2];
    this.unit = clamp(this.unit * factor, Math.min(4, this.height / this.rows), 80);
    [this.left, this.bottom] = [x - this.width / this.unit / 2, y - this.height / this.unit / 2];
  }

  // Bring the whole of a packet's path into view, as far as zooming out can.
  show(packet) {
    const column = packet.entry - BigInt(packet.src);
    const [x, last] = [this.x(column), packet.at(packet.end).node];
    if (this.left < x && x + packet.waits < this.right && this.bottom < packet.src && last < this.top) return;
    const fitting = Math.min(this.height / (last - packet.src + 1), this.width / (packet.waits + 4));
    this.zoom(Math.min(fitting, Math.max(this.unit, 13)) / this.unit);
    this.moveTo(column, Math.max(0.05, (1 - (packet.waits * this.unit) / this.width) / 2));
    this.bottom = (packet.src + last - this.height / this.unit) / 2;
  }

  // Keep the diagonal of `step` in view.
  follow(step) {
    const x = this.x(step);
    if (x - this.top > this.right || x - this.bottom < this.left) {
      this.moveTo(step - BigInt(Math.round(Math.min(this.top, this.rows) / 2 + this.bottom / 2)), 0.4);
    }
  }

  x(column) {
    return Number(column - this.origin);
  }

  point([x, y]) {
    return [MARGIN.left + (x - this.left) * this.unit, MARGIN.top + (this.top - y) * this.unit];
  }

  // A path's start, bends and end, each run moved aside into its lane if `inLanes`.
  corners(packet, inLanes) {
    const { lanes, laneCounts, lanesSpread } = data.diagram;
    const points = [[this.x(packet.entry) - packet.src, packet.src]];
    for (const { move, length } of packet.runs) {
      const [x, y] = points.at(-1);
      points.push(move === WAIT ? [x + length, y] : [x, y + length]);
    }
    packet.runs.forEach(({ move }, at) => {
      const offset = ((lanes[packet.index][at] - (laneCounts[move] - 1) / 2) * lanesSpread) / laneCounts[move];
      if (inLanes) for (const point of points.slice(at, at + 2)) point[move] += offset;
    });
    return points.map((point) => this.point(point));
  }

  // The centres of the tiles at which a sketch path starts, bends and ends.
  sketchPath(packet) {
    const [height, length, rowShift, columnShift] = data.diagram.tiling;
    const column = packet.entry - BigInt(packet.src);
    let x = this.x(column - modulo(column - BigInt(columnShift), BigInt(length))) + (length - 1) / 2;
    let y = packet.src - modulo(packet.src - rowShift, height) + (height - 1) / 2;
    const points = [[x, y]];
    for (const run of packet.sketch) points.push(run.move === WAIT ? [(x += run.length * length), y] : [x, (y += run.length * height)]);
    return points.map((point) => this.point(point));
  }

  // Lines across the view, one every `extents` columns and rows, through the point `through`.
  lattice(extents, through) {
    const lines = [];
    const [low, high] = [[this.left, this.bottom], [this.right, Math.min(this.top, this.rows - 0.5)]];
    for (const axis of [0, 1].filter((axis) => extents[axis] * this.unit >= 5)) {
      for (let at = low[axis] + modulo(through[axis] - low[axis], extents[axis]); at <= high[axis]; at += extents[axis]) {
        lines.push([low, high].map((end) => this.point(end.with(axis, at))));
      }
    }
    return lines;
  }

  drawTiles(pen) {
    const [height, length, rowShift, columnShift] = data.diagram.tiling;
    const [x, y] = [Number(modulo(BigInt(columnShift) - this.origin, BigInt(length))) - 0.5, rowShift - 0.5];
    pen.lines(this.lattice([length, height], [x, y]), colours.grey, this.unit < 4 ? 0.3 : 1);
    if (!data.diagram.hasQuadrants || this.unit < 4) return;
    pen.lines(this.lattice([length, height], [x + (length >> 1), y + (height >> 1)]), colours.grey, 1, { dash: [1, 4] });
  }

  drawSketches(pen, shown, picked) {
    const [height, length] = data.diagram.tiling;
    if (picked?.sketch.length) {
      const [points, halves] = [this.sketchPath(picked), [(length * this.unit) / 2, (height * this.unit) / 2]];
      points.slice(1).forEach(([right, top], at) => {
        const [left, bottom] = points[at];
        pen.box(left - halves[0], top - halves[1], right - left + 2 * halves[0], bottom - top + 2 * halves[1], "#fdf6e0");
      });
    }
    const sketched = picked ? [picked] : byId("show-sketches").checked ? shown.filter((packet) => packet.steps) : [];
    for (const packet of sketched.filter((packet) => packet.sketch.length)) {
      pen.lines([this.sketchPath(packet)], picked ? colours.picked : colours.sketch, clamp(this.unit * 0.6, 2, 12));
    }
  }

  drawPacket(pen, packet, isPicked) {
    const points = this.corners(packet, true);
    const thin = clamp(this.unit / (6 + 2 * data.diagram.laneCounts[0]), 0.4, 2);
    const [width, colour] = isPicked ? [3, colours.ink] : [thin, packet.colour ?? colours.delivered];
    const [size, [x, y]] = [isPicked ? 5.5 : Math.min(4, 1 + width * 1.6), points.at(-1)];
    this.marks.push({ packet, points });
    if (packet.outcome === "rejected") return pen.circle([x, y], isPicked ? 6 : size * 0.6, colours.rejected);
    pen.lines([points], colour, width, { radius: this.unit * 0.3 });
    pen.circle(points[0], size * 0.7, colour);
    if (packet.outcome === "dropped") pen.cross([x, y], size, colours.dropped, Math.max(width, 1.4));
    else pen.polygon([[x - size, y + size / 2], [x + size, y + size / 2], [x, y - size]], colour);
  }

  drawKnees(pen, shown) {
    const size = clamp(this.unit * 0.5, 2, 10);
    const diamonds = shown.flatMap((packet) =>
      data.diagram.knees[packet.index].map((at) => {
        const [x, y] = this.corners(packet, false)[at];
        return [[x - size, y], [x, y - size], [x + size, y], [x, y + size], [x - size, y]];
      }),
    );
    pen.lines(diamonds, colours.ink, 1);
  }

  // The ends of the diagonal on which the vertices of `step` lie, kept near the view.
  diagonal(step, shift = 0) {
    const x = clamp(this.x(step) + shift, this.left + this.bottom - 1, this.right + this.top + 1);
    return [this.bottom, this.top].map((y) => this.point([x - y, y]));
  }

  drawAxes(pen) {
    const [stride, floor] = [[1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000], MARGIN.top + this.height];
    const [columns, rows] = [56, 24].map((pixels) => stride.find((count) => count * this.unit >= pixels));
    for (let x = Math.ceil(this.left / columns) * columns; x < this.right; x += columns) {
      pen.text(grouped(x + 0), [this.point([x, 0])[0], floor + 5], "center", "top");
    }
    for (let y = Math.ceil(this.bottom / rows) * rows; y < Math.min(this.top, this.rows); y += rows) {
      pen.text(String(y), [MARGIN.left - 6, this.point([0, y])[1]], "right", "middle");
    }
    pen.lines([[[MARGIN.left, MARGIN.top], [MARGIN.left, floor], [MARGIN.left + this.width, floor]]], colours.grey, 1);
    const title = `step − node${this.origin ? ` − ${grouped(this.origin)}` : ""}   (a wait goes right)`;
    pen.text(title, [MARGIN.left + this.width / 2, floor + MARGIN.bottom], "center", "bottom");
    pen.text("node   (a link goes up)", [2, MARGIN.top + this.height / 2], "center", "top", true);
  }

  draw(step, picked) {
    this.measure();
    this.bottom = clamp(this.bottom, -0.5, this.rows - 0.5 - this.height / this.unit);
    const pen = new Pen(this.canvas, this.width + MARGIN.left + MARGIN.right, this.height + MARGIN.top + MARGIN.bottom);
    this.drawAxes(pen);
    pen.context.beginPath();
    pen.context.rect(MARGIN.left, MARGIN.top, this.width, this.height);
    pen.context.clip();

    const withRejected = byId("show-rejected").checked;
    const shown = packets.filter((packet) => {
      const x = this.x(packet.entry) - packet.src;
      return x < this.right + 1 && x + packet.waits > this.left - 1 && (withRejected || packet.outcome !== "rejected");
    });
    if (data.diagram.tiling) this.drawSketches(pen, shown, picked);
    pen.lines(this.lattice([1, 1], [0, 0]), "#00000009", 1);
    if (data.diagram.tiling) this.drawTiles(pen);
    if (horizon !== null) {
      const [low, high] = this.diagonal(horizon, -0.5);
      const far = Math.max(low[0], this.width + MARGIN.left);
      pen.polygon([low, high, [far, high[1]], [far, low[1]]], "#7b879426");
      if (high[0] < this.width - 100) pen.text("grey: only a sample", [this.width + MARGIN.left - 6, high[1] + 6], "right", "top");
    }
    pen.lines([this.diagonal(step)], colours.ink, 1, { dash: [6, 5] });
    this.marks = [];
    pen.context.globalAlpha = picked ? 0.45 : 1;
    for (const packet of shown) if (packet !== picked) this.drawPacket(pen, packet, false);
    this.drawKnees(pen, shown);
    pen.context.globalAlpha = 1;
    if (!picked) return;
    this.drawPacket(pen, picked, true);
    this.drawKnees(pen, [picked]);
  }
}
