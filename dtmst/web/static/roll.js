// The piano roll: its scale, its lanes and what is in sight.
// CSS turns times and pitches into places.

import { HIGHEST, LOWEST } from "./edits.js";
import { $, clamp, element } from "./helpers.js";
import { pitchName } from "./pitch.js";
import { drawMarks, lanesHeight } from "./roll-marks.js";
import { drawNotes } from "./roll-notes.js";
import { drawOverlay } from "./roll-overlay.js";
import { state, watch } from "./state.js";

const RULER_PX = 34;
const [USUAL_PX_PER_S, MIN_OPENING_PX_PER_S, MAX_PX_PER_S] = [90, 40, 1200];
const [MIN_ROWS, MARGIN_ROWS, MIN_ROW_PX] = [16, 2, 7];
const [FLATTEST, TALLEST] = [1 / 2.25, 5.0625]; // whole steps of the zoom
const MIN_LYRIC_PX_PER_S = 25;
const BLACK_KEYS = [1, 3, 6, 8, 10];
const viewport = $("#viewport");
let range = [0, 0]; // the pitches that the notes need

/** Pixels in a second and in a row, the lowest and the highest row's pitch, and the rows' zoom. */
export const scale = {
  second: USUAL_PX_PER_S,
  row: 0,
  low: 0,
  top: 0,
  height: 0,
  tallness: 1,
  numbers: RULER_PX, // the height of the seconds and the bar numbers
  ruler: RULER_PX, // the same with the lanes of the marks
};

const setVariable = (name, value) => $("#roll").style.setProperty(`--${name}`, value);
const fittingScale = () => Math.min(viewport.clientWidth / state.duration, MAX_PX_PER_S);

/** Only what is near sight is drawn, so that a take's length costs nothing. */
function nearSight() {
  const { scrollLeft, clientWidth } = viewport;
  return [Math.max(scrollLeft - clientWidth / 2, 0), scrollLeft + 1.5 * clientWidth].map(
    (x) => x / scale.second,
  );
}

function redraw() {
  if (state.view === "welcome") return;
  const span = nearSight();
  $("#lanes").style.translate = `0 ${-viewport.scrollTop}px`;
  drawOverlay(...span, scale);
  drawMarks(...span);
  drawNotes(...span);
}

function lane(pitch) {
  const isBlack = BLACK_KEYS.includes(pitch % 12);
  const className = isBlack ? "black" : ({ 0: "octave", 5: "fourth" }[pitch % 12] ?? "");
  const isNamed = scale.row >= (isBlack ? 22 : 11) || pitch % 12 === 0;
  return element("div", { className }, isNamed ? pitchName(pitch) : "");
}

/** Zooming out shows more rows. Zooming in makes them taller, so that the roll scrolls. */
function layRows() {
  const needed = range[1] - range[0] + 1;
  const spare = (Math.max(needed, MIN_ROWS) / Math.min(scale.tallness, 1) - needed) / 2;
  scale.low = Math.max(range[0] - Math.floor(spare), LOWEST);
  scale.top = Math.min(range[1] + Math.ceil(spare), HIGHEST);
  const rows = scale.top - scale.low + 1;
  scale.height = Math.max(clamp(0.36 * screen.height, 270, 400), MIN_ROW_PX * needed);
  scale.row = (scale.height / rows) * Math.max(scale.tallness, 1);
  for (const name of ["row", "height", "numbers", "ruler"]) setVariable(name, `${scale[name]}px`);
  setVariable("rows", rows);
  setVariable("top", scale.top);
  $("#lanes").replaceChildren(...Array.from({ length: rows }, (_, row) => lane(scale.top - row)));
}

/** Unless `afresh`, the range only grows, so that notes do not jump about under the hand. */
function fitRows(afresh) {
  const pitches = state.notes.map((note) => Math.round(note.pitch));
  const [low, top] = [Math.min(...pitches) - MARGIN_ROWS, Math.max(...pitches) + MARGIN_ROWS];
  if (afresh) range = pitches.length ? [low, top] : [48, 72];
  else if (low >= scale.low && top <= scale.top) return;
  else range = [Math.min(low, range[0]), Math.max(top, range[1])];
  layRows();
}

function setScale(pixels) {
  scale.second = pixels;
  setVariable("second", `${pixels}px`);
  $("#roll").classList.toggle("far", pixels < MIN_LYRIC_PX_PER_S);
}

export function placeOf({ clientX, clientY }) {
  const { left, top } = $("#timeline").getBoundingClientRect();
  const time = Math.max((clientX - left) / scale.second, 0);
  return { time, pitch: scale.top + 0.5 - (clientY - top - scale.ruler) / scale.row };
}

/** The time `fixed` stays where it is. No zoom goes further out than the whole recording. */
export function zoomBy(factor, fixed = state.time) {
  if (!isInSight(fixed)) fixed = (viewport.scrollLeft + viewport.clientWidth / 2) / scale.second;
  const x = fixed * scale.second - viewport.scrollLeft;
  setScale(clamp(scale.second * factor, fittingScale(), MAX_PX_PER_S));
  viewport.scrollLeft = fixed * scale.second - x;
  redraw();
}

/** Of a row's middle, from the top of what is in sight. */
const depthOf = (pitch) => (scale.top + 0.5 - pitch) * scale.row - viewport.scrollTop;

/** The pitch `fixed` stays where it is. */
export function zoomRowsBy(factor, fixed = state.notes[state.selected]?.pitch) {
  fixed ??= scale.top + 0.5 - (viewport.scrollTop + scale.height / 2) / scale.row;
  const depth = clamp(depthOf(fixed), 0, scale.height);
  scale.tallness = clamp(scale.tallness * factor, FLATTEST, TALLEST);
  layRows();
  viewport.scrollTop += depthOf(fixed) - depth;
  redraw();
}

function isInSight(time) {
  const x = time * scale.second - viewport.scrollLeft;
  return x >= 0 && x <= viewport.clientWidth;
}

function reveal(time) {
  if (isInSight(time)) return;
  viewport.scrollLeft = time * scale.second - viewport.clientWidth / 8;
  redraw();
}

export function revealNote({ onset, offset, pitch }) {
  if (!isInSight(offset)) reveal(onset);
  const depth = depthOf(pitch);
  if (depth < scale.row || depth > scale.height - scale.row)
    viewport.scrollTop += depth - scale.height / 2;
}

let [shownVersion, cursorTime] = [null, 0];
watch(["view"], () => {
  const isLive = state.view === "live";
  const opening = fittingScale() < MIN_OPENING_PX_PER_S ? USUAL_PX_PER_S : fittingScale();
  setScale(isLive ? USUAL_PX_PER_S : opening);
  [viewport.scrollLeft, scale.tallness, shownVersion] = [0, 1, undefined];
});
watch(["duration"], () => {
  const ahead = state.view === "live" ? viewport.clientWidth / 5 / scale.second : 0;
  $("#timeline").style.width = `calc(${state.duration + ahead} * var(--second))`;
  if (ahead) viewport.scrollLeft = viewport.scrollWidth;
});
watch(["curve"], () => {
  const isFindingVoice = state.view === "live" && state.notes.length === 1;
  fitRows(shownVersion !== state.version || isFindingVoice);
  shownVersion = state.version;
});
watch(["curve", "grid", "barOne", "waveform"], redraw);
watch(["marks", "picked"], () => {
  scale.ruler = RULER_PX + lanesHeight();
  setVariable("ruler", `${scale.ruler}px`);
  redraw();
});
watch(["notes", "selection"], () => drawNotes(...nearSight()));
watch(["loop"], () => {
  const [start, end] = state.loop ?? [0, 0];
  $("#region").hidden = !state.loop;
  $("#region").style.cssText = `--onset: ${start}; --offset: ${end}`;
});
watch(["playing"], () => state.playing && reveal(state.time));
watch(["time"], () => {
  $("#cursor").style.setProperty("--time", state.time);
  const hasScrolledAway = state.playing && !isInSight(cursorTime); // to look at something else
  if (!hasScrolledAway) reveal(state.time);
  cursorTime = state.time;
});
viewport.onscroll = redraw;
addEventListener("resize", () => state.view === "take" && zoomBy(1));
