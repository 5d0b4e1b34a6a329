// The mouse and the finger on the piano roll.
// A gesture may have `move`, `drop`, `click` and `cancel`.

import { add, commit, split } from "./editing.js";
import * as edits from "./edits.js";
import { snapped } from "./grid.js";
import { $, clamp, indicesOf } from "./helpers.js";
import { typeMark } from "./mark-fields.js";
import { moveMark, pick, pickedMark, placeNear, sound } from "./marks.js";
import { seek, setLoop } from "./player.js";
import { placeOf, scale, zoomBy, zoomRowsBy } from "./roll.js";
import { markUnder } from "./roll-marks.js";
import { noteUnder } from "./roll-notes.js";
import { chosenNote, extendTo, toggle } from "./selection.js";
import { selecting, state, update, watch } from "./state.js";
import { audition } from "./synth.js";

const SLACK_PX = 5; // a hand that means to click, or to change only the pitch, wavers
const viewport = $("#viewport");
let gesture = null;
let isPressInRows = false; // the pointer's capture hides that from a double click
let pressedMark = null;

/** Alt turns snapping round for one gesture. */
const snap = (time, { altKey }) =>
  $("#snap").checked === altKey ? time : snapped(time, scale.second);
const togglesNotes = (event) => event.ctrlKey || event.metaKey || $("#several").checked;

function clickNote(index, time) {
  update(selecting([index]));
  seek(time);
  audition(state.notes[index]);
}

function dragNotes(index, edge, from) {
  const { notes, duration } = state;
  const note = notes[index];
  const isOneOfThem = !edge && state.selection.includes(index);
  update(selecting(isOneOfThem ? state.selection : [index], index));
  let wasSideways = false;
  function draft(to, event) {
    const isSideways = Math.abs(to.time - from.time) * scale.second > SLACK_PX;
    wasSideways ||= isSideways;
    const timeOf = (end) => snap(note[end] + to.time - from.time, event);
    if (edge) return wasSideways ? edits.resize(notes, index, edge, timeOf(edge), duration) : notes;
    const semitone = Math.round(note.pitch);
    const steps = clamp(
      Math.round(to.pitch - from.pitch),
      scale.low - semitone,
      scale.top - semitone,
    );
    return edits.move(
      notes,
      state.selection,
      isSideways ? timeOf("onset") - note.onset : 0,
      steps,
      duration,
    );
  }
  return {
    move: (to, event) => update({ notes: draft(to, event) }),
    drop: () => commit(state.notes),
    click: () => clickNote(index, from.time),
    cancel: () => update({ notes }),
  };
}

function clickRest(time) {
  if (!$("#several").checked) update({ ...selecting([]), picked: null });
  seek(time);
}

function lasso(from, kept) {
  const frame = $("#lasso");
  const hide = () => (frame.hidden = true);
  function move(to) {
    const [onset, offset] = [from.time, to.time].sort((a, b) => a - b);
    const [low, high] = [from.pitch, to.pitch].sort((a, b) => a - b);
    const isInside = (note) =>
      note.offset > onset &&
      note.onset < offset &&
      note.pitch + 0.5 > low &&
      note.pitch - 0.5 < high;
    frame.hidden = false;
    frame.style.cssText = `--onset: ${onset}; --offset: ${offset}; --pitch: ${high - 0.5}; --span: ${high - low}`;
    update(selecting(indicesOf(state.notes, (note, index) => isInside(note) || kept.has(index))));
  }
  return { move, drop: hide, cancel: hide, click: () => kept.size || clickRest(from.time) };
}

/** A drag from an end of the loop moves that end. */
function dragLoop(from, event) {
  const { loop } = state;
  const held = loop?.findIndex((time) => Math.abs(time - from.time) * scale.second < 2 * SLACK_PX);
  const fixed = held >= 0 ? loop[1 - held] : snap(from.time, event);
  return {
    move: (to, event) => setLoop([fixed, snap(to.time, event)].sort((a, b) => a - b)),
    click: () => seek(from.time),
    cancel: () => setLoop(loop),
  };
}

/** A mark begins elsewhere, on a beat or a bar line between its neighbours. */
function dragMark({ lane, index }, from, isFinger) {
  const { marks } = state;
  const [before, mark, after] = [-1, 0, 1].map((step) => marks[lane][index + step]);
  const click = () => {
    pick(lane, mark.onset);
    seek(from.time);
    sound(mark);
  };
  if (!mark) return {};
  if (isFinger && mark !== pickedMark()) return { click };
  let { onset } = mark;
  function move(to) {
    const wanted = placeNear(lane, mark.onset + to.time - from.time);
    const isBetween = wanted > (before?.onset ?? -1) + 0.01;
    if (isBetween && wanted < (after?.onset ?? state.duration) - 0.01) onset = wanted;
    const draft = { ...marks, [lane]: marks[lane].with(index, { ...mark, onset }) };
    update({ ...selecting([]), marks: draft, picked: { lane, time: onset } });
  }
  const cancel = () => update({ marks, picked: { lane, time: mark.onset } });
  const drop = () => {
    cancel();
    moveMark(() => onset);
  };
  return { click, move, cancel, drop };
}

/** A finger scrolls, unless it is on the ruler, or on a note or a mark that is selected already. */
function gestureOf(event) {
  const { target, shiftKey, pointerType } = event;
  const [index, from, isFinger] = [noteUnder(event), placeOf(event), pointerType === "touch"];
  if (pressedMark) return dragMark(pressedMark, from, isFinger);
  if (target.closest("#ruler")) return dragLoop(from, event);
  if (index === null) {
    const kept = new Set(shiftKey || togglesNotes(event) ? state.selection : []);
    return isFinger ? { click: () => clickRest(from.time) } : lasso(from, kept);
  }
  if (shiftKey) return { click: () => extendTo(index) };
  const isSelected = state.selection.includes(index);
  if (togglesNotes(event)) {
    return { ...(isSelected && dragNotes(index, undefined, from)), click: () => toggle(index) };
  }
  if (isFinger && !isSelected) return { click: () => clickNote(index, from.time) };
  return dragNotes(index, target.dataset.edge, from);
}

viewport.onpointerdown = (event) => {
  const isOnScrollbar = event.target === viewport;
  isPressInRows = !isOnScrollbar && !event.target.closest("#ruler");
  pressedMark = markUnder(event);
  if (event.button || !event.isPrimary || isOnScrollbar) return;
  viewport.focus({ preventScroll: true }); // so that a field that is being typed in lets go first
  gesture = { ...gestureOf(event), x: event.clientX, y: event.clientY };
  if (gesture.move) viewport.setPointerCapture(event.pointerId);
};

viewport.onpointermove = (event) => {
  if (!gesture?.move || !event.isPrimary) return;
  const { clientX: x, clientY: y } = event;
  gesture.hasMoved ||= Math.hypot(x - gesture.x, y - gesture.y) > Math.min(SLACK_PX, scale.row / 2);
  if (!gesture.hasMoved) return;
  const { left, right, top, bottom } = viewport.getBoundingClientRect();
  viewport.scrollBy((x - clamp(x, left, right)) / 2, (y - clamp(y, top, bottom)) / 2);
  gesture.move(placeOf(event), event);
};

function finish(how) {
  const ended = gesture;
  gesture = null;
  ended?.[how]?.();
}

viewport.onpointerup = (event) => event.isPrimary && finish(gesture?.hasMoved ? "drop" : "click");
viewport.onpointercancel = () => finish("cancel");
viewport.addEventListener("keydown", ({ key }) => key === "Escape" && finish("cancel"));

// After a quick drag, Chromium would take the next tap for the one that stops a fling.
$("#timeline").addEventListener("touchmove", (event) => gesture?.move && event.preventDefault(), {
  passive: false,
});

// Another system's notes may arrive during a drag.
watch(["version"], () => {
  gesture = null;
  $("#lasso").hidden = true;
});

// Its first click has selected the note or the syllable under the pointer, if there is one.
viewport.ondblclick = (event) => {
  if (pressedMark) return typeMark(pressedMark.lane);
  if (event.shiftKey || togglesNotes(event) || !isPressInRows) return;
  const [{ time, pitch }, note] = [placeOf(event), chosenNote()];
  if (note?.lyric && pitch < note.pitch - 0.5) $("#inspector [name=lyric]").select();
  else if (note) split(snap(time, event));
  else add(snap(time, event), clamp(Math.round(pitch), scale.low, scale.top));
};

function zoomByWheel(event) {
  const isInTime = event.ctrlKey || event.metaKey; // a pinch on a trackpad comes with Ctrl too
  if (!isInTime && !event.altKey) return;
  event.preventDefault();
  const [factor, { time, pitch }] = [Math.exp(-clamp(event.deltaY, -25, 25) / 100), placeOf(event)];
  if (event.altKey) zoomRowsBy(factor, pitch);
  else zoomBy(factor, time);
}
viewport.addEventListener("wheel", zoomByWheel, { passive: false });
