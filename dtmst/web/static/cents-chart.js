// Each sung note's distance in cents from what was meant, and the drift, as a chart and a table.

import { $, clamp, clock, element, svgElement } from "./helpers.js";
import { pitchName, signed } from "./pitch.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [240, 40, 8, 48]; // in pixels
const [MIN_LABEL_PX, MAX_COLUMN_PX, MIN_TIME_PX] = [27, 70, 60];
const IN_TUNE_CENTS = 30;
const chart = $("#chart");
let rows = [];

const whole = (cents) => (Math.round(cents) ? signed(Math.round(cents)) : "0");
const nameOf = ({ pitch }) => pitchName(Math.round(pitch));

function axis(reach, yOf, width) {
  return [-reach, -reach / 2, 0, reach / 2, reach].flatMap((cents) => [
    svgElement("path", { class: cents ? "level" : "zero", d: `M${LEFT} ${yOf(cents)}H${width}` }),
    svgElement("text", { class: "cents", x: LEFT - 6, y: yOf(cents) + 4 }, whole(cents)),
  ]);
}

function column({ note, index, cents, drift }, x, width, yOf) {
  const [y, zero, middle] = [yOf(cents), yOf(0), x + width / 2];
  const tuned = Math.abs(cents - drift) <= IN_TUNE_CENTS ? "near" : "off";
  const kind = note.verdict === "wrong" ? "wrong" : tuned;
  const labels = [
    svgElement("text", { x: middle, y: HEIGHT - 30 }, whole(cents)),
    svgElement("text", { x: middle, y: HEIGHT - 17 }, nameOf(note)),
  ];
  return svgElement(
    "g",
    { class: kind, "data-index": index },
    svgElement("title", {}, `${nameOf(note)} at ${clock(note.onset)}: ${whole(cents)} cents`),
    svgElement("rect", { class: "lane", x, width, y: 0, height: HEIGHT - 12 }),
    svgElement("rect", {
      x: x + 0.15 * width,
      width: 0.7 * width,
      y: Math.min(y, zero),
      height: Math.max(Math.abs(y - zero), 1),
    }),
    ...(width >= MIN_LABEL_PX ? labels : []),
  );
}

function drawChart() {
  const width = chart.clientWidth;
  if (!rows.length || !width) return chart.replaceChildren();
  const step = Math.min((width - LEFT) / rows.length, MAX_COLUMN_PX);
  const widest = Math.max(...rows.map((row) => Math.abs(row.cents)), 1);
  const reach = Math.min(50 * Math.ceil(widest / 50), 200);
  const half = (HEIGHT - TOP - BOTTOM) / 2;
  const yOf = (cents) => TOP + half * (1 - clamp(cents / reach, -1, 1));
  const xOf = (n) => LEFT + n * step;
  const drift = rows.map((row, n) => `${xOf(n + 0.5).toFixed(1)},${yOf(row.drift).toFixed(1)}`);
  const hasTime = (n) =>
    n % Math.ceil(MIN_TIME_PX / step) === 0 && xOf(n) < width - MIN_TIME_PX / 2;
  const timeOf = ({ note }, n) =>
    svgElement("text", { class: "time", x: xOf(n), y: HEIGHT - 1 }, clock(note.onset, 0));
  chart.replaceChildren(
    svgElement(
      "svg",
      { width, height: HEIGHT },
      ...axis(reach, yOf, width),
      ...rows.map((row, n) => column(row, xOf(n), step, yOf)),
      ...rows.flatMap((row, n) => (hasTime(n) ? timeOf(row, n) : [])),
      svgElement("polyline", { points: drift.join(" ") }),
    ),
  );
}

function fillTable() {
  const line = ({ note, cents, drift }) => {
    const cells = [
      clock(note.onset),
      nameOf(note),
      whole(cents),
      whole(drift),
      whole(cents - drift),
    ];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  };
  $("#cents tbody").replaceChildren(...($("#cents").open ? rows.map(line) : []));
}

/** `notes` and `transposition` are a comparison's. */
export function showCents({ notes, transposition }) {
  const row = (note, index) => ({
    note: { ...note, pitch: note.pitch + transposition },
    index,
    cents: note.cents + note.drift,
    drift: note.drift,
  });
  rows = notes.map(row).filter(({ note }) => note.verdict !== "missed");
  $("#cents").hidden = chart.hidden = !rows.length;
  drawChart();
  fillTable();
}

$("#cents").ontoggle = fillTable;
new ResizeObserver(() => requestAnimationFrame(drawChart)).observe(chart);
