// Drawing on a canvas, in CSS pixels.

const FONT = "12px system-ui, sans-serif";

class Pen {
  // Sizing a canvas also clears it.
  constructor(canvas, width, height) {
    const scale = Math.min(window.devicePixelRatio, 16384 / Math.max(width, height));
    Object.assign(canvas, { width: width * scale, height: height * scale });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    this.context = canvas.getContext("2d");
    this.context.scale(scale, scale);
    Object.assign(this.context, { font: FONT, lineJoin: "round", lineCap: "round" });
  }

  // With a `radius`, corners are rounded, so that two paths that bend at one point do not look like a crossing.
  lines(polylines, colour, width, { radius = 0, dash = [] } = {}) {
    const context = this.context;
    context.beginPath();
    for (const points of polylines) {
      context.moveTo(...points[0]);
      for (let at = 1; at < points.length; at++) {
        if (radius && at + 1 < points.length) context.arcTo(...points[at], ...points[at + 1], radius);
        else context.lineTo(...points[at]);
      }
    }
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dash);
    context.stroke();
  }

  polygon(points, colour) {
    this.context.beginPath();
    for (const point of points) this.context.lineTo(...point);
    this.context.fillStyle = colour;
    this.context.fill();
  }

  box(x, y, width, height, colour) {
    this.context.fillStyle = colour;
    this.context.fillRect(x, y, width, height);
  }

  // A disc, or with a `width` a ring.
  circle([x, y], radius, colour, width = 0) {
    const context = this.context;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: width }).setLineDash([]);
    if (width) context.stroke();
    else context.fill();
  }

  cross([x, y], size, colour, width) {
    this.lines([-size, size].map((rise) => [[x - size, y - rise], [x + size, y + rise]]), colour, width);
  }

  text(text, [x, y], textAlign, textBaseline, upright = false) {
    const context = this.context;
    context.save();
    context.translate(x, y);
    if (upright) context.rotate(-Math.PI / 2);
    Object.assign(context, { textAlign, textBaseline, fillStyle: colours.ink }).fillText(text, 0, 0);
    context.restore();
  }
}

// Of `marks`, each a packet with the level and upright pieces that it was drawn as, the one nearest a click.
function packetNear(marks, { offsetX, offsetY }) {
  const gap = (value, a, b) => value - clamp(value, Math.min(a, b), Math.max(a, b));
  let [nearest, least] = [null, 10];
  for (const { packet, points } of marks) {
    points.forEach(([x, y], at) => {
      const [nextX, nextY] = points[at + 1] ?? [x, y];
      const distance = Math.hypot(gap(offsetX, x, nextX), gap(offsetY, y, nextY));
      if (distance < least) [nearest, least] = [packet, distance];
    });
  }
  return nearest;
}
