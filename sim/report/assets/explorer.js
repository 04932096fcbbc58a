// The list, the fate and the replay's controls. Text from the trace only ever becomes a text node.

const ROWS_AT_ONCE = 200;
const MILLISECONDS_A_STEP = 300;

const early = packets.filter((packet) => horizon === null || packet.time <= horizon);
const replayed = early.length ? early : packets;
const state = { picked: null, busy: new BusySteps(replayed), step: 0n, rows: ROWS_AT_ONCE, timer: null };
const replay = new Replay(byId("replay"), pick);
const diagram = data.diagram && new Diagram(byId("diagram"), pick, draw);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function draw() {
  const { step, picked } = state;
  const counts = Object.entries(replay.draw(step, picked)).map(([what, count]) => `${grouped(count)} ${what}`);
  diagram?.draw(step, picked);
  let caveat = "";
  if (horizon !== null && step >= horizon) caveat = " Only a sample of this step's packets is in the page.";
  else if (rejectedHorizon !== null && step >= rejectedHorizon) caveat = " Only a sample of its rejections is in the page.";
  byId("status").replaceChildren(`At this step: ${counts.join(", ")}.`, element("b", {}, caveat));
}

function goTo(step) {
  state.step = step;
  Object.assign(byId("slider"), { max: state.busy.count - 1, value: state.busy.before(step) });
  Object.assign(byId("step"), { value: step, size: Math.max(5, String(step).length + 1) });
  diagram?.follow(step);
  draw();
}

// Go to the next busy step, or the one before; false if there is none.
function advance(forwards) {
  const index = forwards ? state.busy.before(state.step + 1n) : state.busy.before(state.step) - 1;
  if (index < 0 || index >= state.busy.count) return false;
  goTo(state.busy.stepAt(index));
  return true;
}

function setPlaying(playing) {
  clearInterval(state.timer);
  state.timer = playing ? setInterval(() => advance(true) || setPlaying(false), MILLISECONDS_A_STEP) : null;
  byId("play").textContent = playing ? "Pause" : "Play";
}

function fateOf(packet) {
  const where = `at step ${grouped(packet.end)}, ${placeName(packet.at(packet.end).node)}`;
  const spelled = (runs) => runs.map(({ move, length }) => network.letters[move] + (length > 1 ? `×${length}` : "")).join(" ");
  const port = (end) => portName(packet, end) + (packet[end] in data.names[end] ? ` (${packet[end]})` : "");
  const facts = {
    request: `${port("src")} → ${port("dst")} at step ${grouped(packet.time)}`,
    deadline: packet.deadline !== null && `step ${grouped(packet.deadline)}`,
    [packet.outcome]: packet.outcome !== "rejected" && where,
    reason: packet.reason,
    queued: packet.queued && `${counted(packet.queued, "step")} at its source`,
    took: packet.steps && `${counted(packet.steps - packet.waits, "link")}, ${counted(packet.waits, "wait")}`,
    moves: spelled(packet.runs),
    sketch: spelled(packet.sketch),
  };
  const rows = Object.entries(facts).filter(([, text]) => text);
  return [
    element("h3", {}, `Packet ${packet.id}: `, element("span", { className: packet.outcome }, packet.outcome)),
    element("dl", {}, ...rows.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)])),
  ];
}

const unpicked = [...byId("fate").childNodes];

function pick(packet) {
  state.picked = packet;
  state.busy = new BusySteps(packet ? [...replayed, packet] : replayed);
  byId("fate").replaceChildren(...(packet ? fateOf(packet) : unpicked));
  for (const row of byId("packets").rows) row.classList.toggle("picked", row.packet === packet);
  if (packet) diagram?.show(packet);
  goTo(packet && (state.step < packet.time || state.step > packet.end) ? packet.time : state.step);
}

function packetRow(packet) {
  const texts = [String(packet.id), String(packet.time), portName(packet, "src"), portName(packet, "dst")];
  const cells = texts.map((text) => element("td", { title: text }, text.length > 12 && /^\d+$/.test(text) ? `…${text.slice(-8)}` : text));
  const onkeydown = (event) => event.key === "Enter" && pick(packet);
  const properties = { packet, tabIndex: 0, className: packet === state.picked ? "picked" : "", onclick: () => pick(packet), onkeydown };
  return element("tr", properties, ...cells, element("td", { className: packet.outcome }, packet.outcome));
}

// Digits ask for a port by its number; anything else for a part of its name.
function listPackets() {
  const [id, src, dst, outcome] = ["id", "src", "dst", "outcome"].map((name) => byId(`find-${name}`).value.trim().toLowerCase());
  const isPort = (packet, end, text) =>
    /^\d+$/.test(text) ? packet[end] === Number(text) : portName(packet, end).toLowerCase().includes(text);
  const found = packets.filter(
    (packet) =>
      (!id || packet.id === Number(id.replaceAll(",", ""))) &&
      (!outcome || packet.outcome === outcome) &&
      isPort(packet, "src", src) &&
      isPort(packet, "dst", dst),
  );
  byId("packets").replaceChildren(...found.slice(0, state.rows).map(packetRow));
  byId("matches").textContent = `Showing ${grouped(Math.min(state.rows, found.length))} of ${grouped(found.length)} in this page.`;
  byId("more").hidden = found.length <= state.rows;
  if (id && found.length) pick(found[0]);
}

const on = (id, type, listener) => byId(id)?.addEventListener(type, listener);
for (const name of ["id", "src", "dst", "outcome"]) on(`find-${name}`, "input", listPackets);
on("more", "click", () => {
  state.rows *= 2;
  listPackets();
});
on("back", "click", () => advance(false));
on("forward", "click", () => advance(true));
on("play", "click", () => setPlaying(state.timer === null));
on("slider", "input", (event) => goTo(state.busy.stepAt(event.target.valueAsNumber)));
on("step", "change", (event) => {
  const digits = event.target.value.replace(/[\s,]/g, "");
  goTo(/^\d{1,19}$/.test(digits) ? BigInt(digits) : state.step);
});
for (const [id, factor] of [["zoom-in", 1.5], ["zoom-out", 1 / 1.5]]) {
  on(id, "click", () => {
    diagram.zoom(factor);
    draw();
  });
}
for (const id of ["show-sketches", "show-rejected"]) on(id, "change", draw);
window.addEventListener("resize", draw);
for (const link of document.querySelectorAll(".save")) link.href = link.closest("figure").querySelector("img").src;

// Start where there is something to see: once the first packets have had time to spread.
function firstStep() {
  const first = travellers[0] ?? packets[0];
  const spread = first.time + BigInt(first.steps >> 1);
  return diagram ? BigInt(data.diagram.view.left) + BigInt(data.diagram.view.bottom + data.diagram.view.rows) : spread;
}

listPackets();
goTo(state.busy.stepAt(Math.min(state.busy.before(firstStep()), state.busy.count - 1)));
