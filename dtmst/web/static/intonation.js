// The view for a teacher: each note's distance in cents from what was meant, and the drift.

import {
  $,
  $$,
  capitalised,
  clamp,
  clock,
  element,
  median,
  svgElement,
  VOICES,
} from "./helpers.js";
import { complain, dismiss } from "./notices.js";
import { pitchName, signed } from "./pitch.js";
import { choose } from "./selection.js";
import { state, watch } from "./state.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [240, 40, 8, 48]; // in pixels
const [MIN_LABEL_PX, MAX_COLUMN_PX, MIN_TIME_PX] = [27, 70, 60];
const IN_TUNE_CENTS = 25;
const STEADY_CENTS = 10;
const FEWEST_DRIFT_NOTES = 6;
const chart = $("#chart");
let measured = {}; // the server's `answer` for some `notes`
let isAsking = false;
let rows = []; // of the voice on show

const whole = (cents) => (Math.round(cents) ? signed(Math.round(cents)) : "0");
const nameOf = ({ pitch }) => pitchName(Math.round(pitch));

function verdict() {
  if (!rows.length) return "There are no sung notes to measure.";
  const offset = Math.round(median(rows.map((row) => row.cents)));
  const scatter = Math.round(median(rows.map((row) => Math.abs(row.cents - row.drift))));
  const change = Math.round(rows.at(-1).drift - rows[0].drift);
  const inTune = rows.filter((row) => Math.abs(row.cents) <= IN_TUNE_CENTS).length;
  const { mode, tuning = 440 } = state.version.choice;
  const drift =
    Math.abs(change) < STEADY_CENTS
      ? "holds steady"
      : `${change < 0 ? "falls" : "rises"} by ${Math.abs(change)} cents`;
  return [
    `${inTune} of ${rows.length} notes lie within ${IN_TUNE_CENTS} cents, with A4 at ${tuning} Hz.`,
    offset && `The take as a whole is ${Math.abs(offset)} cents ${offset < 0 ? "flat" : "sharp"}.`,
    rows.length >= FEWEST_DRIFT_NOTES && `From start to end, the pitch ${drift}.`,
    `A typical note lies ${scatter} cents from the singer's own tuning.`,
    mode === "performed" && "These are the nearest semitones: choose “As meant” for the melody's.",
  ]
    .filter(Boolean)
    .join(" ");
}

function axis(reach, yOf, width) {
  return [-reach, -reach / 2, 0, reach / 2, reach].flatMap((cents) => [
    svgElement("path", { class: cents ? "level" : "zero", d: `M${LEFT} ${yOf(cents)}H${width}` }),
    svgElement("text", { class: "cents", x: LEFT - 6, y: yOf(cents) + 4 }, whole(cents)),
  ]);
}

function column({ note, index, cents }, x, width, yOf) {
  const [y, zero, middle] = [yOf(cents), yOf(0), x + width / 2];
  const kind = Math.abs(cents) <= IN_TUNE_CENTS ? "near" : "off";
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

function markChosen() {
  const selection = new Set(state.selection);
  for (const each of $$("#chart g"))
    each.classList.toggle("chosen", selection.has(Number(each.dataset.index)));
}

/** One request at a time. Edits that are made meanwhile share the next. */
async function measure({ take, version: { choice, notes } }) {
  isAsking = true;
  try {
    measured = { notes, answer: await take.ask("/intonation", { ...choice, notes }) };
    dismiss("intonation");
  } catch (error) {
    if (state.version?.notes === notes) {
      return complain("intonation", "Could not measure the notes", error, { "Try again": show });
    }
  } finally {
    isAsking = false;
  }
  show();
}

function show() {
  if (state.view !== "take" || state.sheet !== "intonation" || isAsking) return;
  const { notes, isChoir } = state.version;
  chart.ariaBusy = measured.notes !== notes;
  if (measured.notes !== notes) return measure(state);
  const [{ cents, drift }, voice] = [measured.answer, isChoir ? $("#measured").value : undefined];
  rows = notes
    .map((note, index) => ({ note, index, cents: cents[index], drift: drift[index] }))
    .filter((row) => row.note.voice === voice && row.cents !== null);
  $("#verdict").textContent = verdict();
  drawChart();
  fillTable();
  markChosen();
}

chart.onclick = ({ target }) => {
  const index = target.closest("g")?.dataset.index;
  if (index && chart.ariaBusy !== "true") choose(Number(index));
};
$("#measured").append(...VOICES.map((voice) => new Option(capitalised(voice), voice)));
$("#measured").onchange = show;
$("#cents").ontoggle = fillTable;
new ResizeObserver(() => requestAnimationFrame(show)).observe(chart);
watch(["take"], () => {
  for (const part of $$("#chart, #verdict, #cents tbody")) part.replaceChildren();
});
watch(["version", "sheet", "grid"], show);
watch(["selection"], markChosen);
