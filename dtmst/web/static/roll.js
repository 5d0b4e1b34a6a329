// The piano roll: its scale, its lanes and its notes. CSS turns seconds and pitches into places.

import { HIGHEST, LOWEST } from "./edits.js";
import { $, clamp, element, pitchName } from "./helpers.js";
import { drawOverlay } from "./roll-overlay.js";
import { state, watch } from "./state.js";

const RULER_PX = 22;
const [USUAL_PX_PER_S, MIN_OPENING_PX_PER_S, MAX_PX_PER_S] = [90, 40, 1200];
const [MIN_ROWS, MARGIN_ROWS, MIN_ROW_PX] = [16, 2, 6];
const BLACK_KEYS = [1, 3, 6, 8, 10];
const viewport = $("#viewport");
const boxes = $("#notes").children;
let drawn = []; // the note that each box shows

/** Pixels in a second and in a row, and the lowest and the highest row's pitch. */
export const scale = { second: USUAL_PX_PER_S, row: 0, low: 0, top: 0, ruler: RULER_PX };

const setVariable = (name, value) => $("#roll").style.setProperty(`--${name}`, value);
const fittingScale = () => Math.min(viewport.clientWidth / state.duration, MAX_PX_PER_S);
const redrawOverlay = () => drawOverlay(viewport, scale);

function lane(pitch) {
  const isBlack = BLACK_KEYS.includes(pitch % 12);
  const className = isBlack ? "black" : ({ 0: "octave", 5: "fourth" }[pitch % 12] ?? "");
  const isNamed = !isBlack && (scale.row >= 11 || pitch % 12 === 0);
  return element("div", { className }, isNamed ? pitchName(pitch) : "");
}

/** Unless `afresh`, the range only grows, so that notes do not jump about under the hand. */
function fitRows(afresh) {
  const pitches = state.notes.map((note) => Math.round(note.pitch));
  let low = Math.min(...pitches) - MARGIN_ROWS;
  let top = Math.max(...pitches) + MARGIN_ROWS;
  if (!afresh) {
    if (low >= scale.low && top <= scale.top) return;
    [low, top] = [Math.min(low, scale.low), Math.max(top, scale.top)];
  } else if (!pitches.length) {
    [low, top] = [48, 72];
  }
  const lacking = Math.max(MIN_ROWS - (top - low + 1), 0) / 2;
  scale.low = Math.max(low - Math.floor(lacking), LOWEST);
  scale.top = Math.min(top + Math.ceil(lacking), HIGHEST);
  const rows = scale.top - scale.low + 1;
  scale.row = Math.max(clamp(0.36 * screen.height, 270, 400) / rows, MIN_ROW_PX);
  setVariable("row", `${scale.row}px`);
  setVariable("rows", rows);
  setVariable("top", scale.top);
  $("#lanes").replaceChildren(...Array.from({ length: rows }, (_, row) => lane(scale.top - row)));
  redrawOverlay();
}

function newBox(index) {
  const edges = ["onset", "offset"].map((edge) => {
    const handle = element("span");
    handle.dataset.edge = edge;
    return handle;
  });
  return element("div", { id: `box-${index}`, role: "option" }, ...edges);
}

function drawNote(note, index) {
  if (drawn[index] === note) return;
  const box = boxes[index] ?? $("#notes").appendChild(newBox(index));
  const { onset, offset, pitch, isPending } = note;
  const isMended = state.view === "take" && !state.version.original.has(note);
  box.style.cssText = `--onset: ${onset}; --offset: ${offset}; --pitch: ${pitch}`;
  box.className = isPending ? "pending" : isMended ? "mended" : "";
  box.dataset.name = pitchName(pitch);
  box.setAttribute("aria-label", `${box.dataset.name}, ${onset} to ${offset} s`);
}

function drawNotes() {
  state.notes.forEach(drawNote);
  for (let count = drawn.length; count > state.notes.length; count--)
    $("#notes").lastChild.remove();
  drawn = state.notes;
  $("#notes [aria-selected]")?.removeAttribute("aria-selected");
  const chosen = state.selected === null ? null : boxes[state.selected];
  chosen?.setAttribute("aria-selected", true);
  viewport.setAttribute("aria-activedescendant", chosen?.id ?? "");
}

function setScale(pixels) {
  scale.second = pixels;
  setVariable("second", `${pixels}px`);
}

export function indexOfBox(target) {
  const box = target.closest("[role=option]");
  return box && Number(box.id.slice("box-".length));
}

export function placeOf({ clientX, clientY }) {
  const { left, top } = $("#timeline").getBoundingClientRect();
  const time = Math.max((clientX - left) / scale.second, 0);
  return { time, pitch: scale.top + 0.5 - (clientY - top - RULER_PX) / scale.row };
}

/** The time `fixed` stays where it is. No zoom goes further out than the whole recording. */
export function zoomBy(factor, fixed = state.time) {
  if (!isInSight(fixed)) fixed = (viewport.scrollLeft + viewport.clientWidth / 2) / scale.second;
  const x = fixed * scale.second - viewport.scrollLeft;
  setScale(clamp(scale.second * factor, fittingScale(), MAX_PX_PER_S));
  viewport.scrollLeft = fixed * scale.second - x;
  redrawOverlay();
}

function isInSight(time) {
  const x = time * scale.second - viewport.scrollLeft;
  return x >= 0 && x <= viewport.clientWidth;
}

export function reveal(time) {
  if (!isInSight(time)) viewport.scrollLeft = time * scale.second - viewport.clientWidth / 8;
}

let [shownVersion, cursorTime] = [null, 0];
watch(["view"], () => {
  const isLive = state.view === "live";
  const opening = fittingScale() < MIN_OPENING_PX_PER_S ? USUAL_PX_PER_S : fittingScale();
  setScale(isLive ? USUAL_PX_PER_S : opening);
  viewport.scrollLeft = 0;
  shownVersion = undefined;
});
watch(["duration"], () => {
  const ahead = state.view === "live" ? viewport.clientWidth / 5 / scale.second : 0;
  $("#timeline").style.width = `calc(${state.duration + ahead} * var(--second))`;
  if (ahead) viewport.scrollLeft = viewport.scrollWidth;
});
watch(["notes", "selected"], drawNotes);
watch(["playing"], () => state.playing && reveal(state.time));
watch(["curve"], () => {
  const isFindingVoice = state.view === "live" && state.notes.length === 1;
  fitRows(shownVersion !== state.version || isFindingVoice);
  shownVersion = state.version;
  redrawOverlay();
});
watch(["time"], () => {
  $("#cursor").style.setProperty("--time", state.time);
  const hasScrolledAway = state.playing && !isInSight(cursorTime); // to look at something else
  if (!hasScrolledAway) reveal(state.time);
  cursorTime = state.time;
});
viewport.onscroll = redrawOverlay;
addEventListener("resize", () => state.view === "take" && zoomBy(1));
