// The notes in the piano roll, as boxes that a screen reader takes for the options of a list.

import { $, element } from "./helpers.js";
import { pitchName } from "./pitch.js";
import { state } from "./state.js";
import { colourOf } from "./voices.js";

const list = $("#notes");
const boxes = new Map(); // by the note's index
const drawn = new WeakMap(); // the note that each box shows, and under which name

export function describeNote({ onset, offset, pitch, voice, lyric, starts_line }) {
  const words = [lyric, starts_line && "starts a line"];
  return [voice, pitchName(pitch), ...words, `${onset} to ${offset} s`].filter(Boolean).join(", ");
}

/** The index of the note under the pointer, or else of the note whose syllable is there. */
export function noteUnder({ target, clientX: x, clientY: y }) {
  const isUnder = ([, box]) => {
    const { left, right, top, bottom } = box.lastChild.getBoundingClientRect();
    return left <= x && x < right && top <= y && y < bottom;
  };
  const box = target.closest("[role=option]");
  return [...boxes].findLast(box ? ([, each]) => each === box : isUnder)?.[0] ?? null;
}

function newBox(index) {
  const edges = ["onset", "offset"].map((edge) => {
    const handle = element("span");
    handle.dataset.edge = edge;
    return handle;
  });
  const lyric = element("span", { className: "lyric", dir: "auto" });
  return element(
    "div",
    { id: `box-${index}`, role: "option", ariaPosInSet: index + 1 },
    ...edges,
    lyric,
  );
}

function drawNote(box, note) {
  const { onset, offset, pitch, voice, lyric, isPending } = note;
  const name = pitchName(pitch);
  if (drawn.get(box) === note && box.dataset.name === name) return;
  const isMended = state.view === "take" && !state.version.untouched.has(note);
  drawn.set(box, note);
  box.style.cssText = `--onset: ${onset}; --offset: ${offset}; --pitch: ${pitch}`;
  const kinds = [voice && `voiced ${colourOf(voice)}`, isPending && "pending", isMended && "mended"];
  box.className = kinds.filter(Boolean).join(" ");
  box.classList.toggle("starts-line", Boolean(note.starts_line));
  box.dataset.name = name;
  box.lastChild.textContent = lyric ?? "";
  box.ariaLabel = describeNote(note);
}

function setIfNew(box, name, value) {
  if (box.getAttribute(name) !== `${value}`) box.setAttribute(name, value);
}

/** Those between two times, and the one that the keys are at. */
export function drawNotes(from, to) {
  const { notes, selected } = state;
  const selection = new Set(state.selection);
  const isWanted = (index) =>
    index === selected || (notes[index]?.offset >= from && notes[index].onset <= to);
  for (const [index, box] of boxes) {
    if (!isWanted(index) && boxes.delete(index)) box.remove();
  }
  let next = list.firstChild;
  for (const index of [...notes.keys()].filter(isWanted)) {
    if (!boxes.has(index)) boxes.set(index, list.insertBefore(newBox(index), next));
    const box = boxes.get(index);
    drawNote(box, notes[index]);
    box.classList.toggle("current", index === selected);
    setIfNew(box, "aria-selected", selection.has(index));
    setIfNew(box, "aria-setsize", notes.length);
    next = box.nextSibling;
  }
  $("#viewport").setAttribute("aria-activedescendant", boxes.get(selected)?.id ?? "");
}
