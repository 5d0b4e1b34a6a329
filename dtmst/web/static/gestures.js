// The mouse and the finger on the piano roll.

import { add, commit } from "./commands.js";
import * as edits from "./edits.js";
import { $, clamp } from "./helpers.js";
import { seek } from "./player.js";
import { indexOfBox, placeOf, scale, zoomBy } from "./roll.js";
import { state, update, watch } from "./state.js";
import { audition } from "./synth.js";

const SLACK_PX = 5; // a hand that means to change only the pitch wavers sideways
const viewport = $("#viewport");
let drag = null;

function draft(event) {
  const { index, edge, from, notes } = drag;
  const to = placeOf(event);
  const note = notes[index];
  const isSideways = Math.abs(to.time - from.time) * scale.second > SLACK_PX;
  const seconds = isSideways || (edge && drag.hasMoved) ? to.time - from.time : 0;
  if (edge) return edits.resize(notes, index, edge, note[edge] + seconds, state.duration);
  const semitone = Math.round(note.pitch);
  const steps = clamp(
    Math.round(to.pitch - from.pitch),
    scale.low - semitone,
    scale.top - semitone,
  );
  return edits.move(notes, index, seconds, steps, state.duration);
}

viewport.onpointerdown = (event) => {
  const index = indexOfBox(event.target);
  if (event.button || !event.isPrimary) return;
  viewport.focus({ preventScroll: true }); // so that a field that is being typed in lets go first
  drag = { index, edge: event.target.dataset.edge, from: placeOf(event), notes: state.notes };
  drag.isOnScrollbar = event.target === viewport;
  drag.isHeld = index !== null && (event.pointerType !== "touch" || index === state.selected);
  if (!drag.isHeld) return;
  viewport.setPointerCapture(event.pointerId);
  update({ selected: index });
};

viewport.onpointermove = (event) => {
  if (!drag?.isHeld || !event.isPrimary) return;
  const notes = draft(event);
  drag.hasMoved ||= notes !== drag.notes;
  if (drag.hasMoved) update({ notes });
};

viewport.onpointerup = (event) => {
  if (!drag || !event.isPrimary) return;
  const { hasMoved, isOnScrollbar, index, from } = drag;
  drag = null;
  if (hasMoved) return commit(state.notes);
  if (isOnScrollbar) return;
  update({ selected: index });
  seek(from.time);
  if (index !== null) audition(state.notes[index]);
};

viewport.onpointercancel = () => {
  if (drag?.hasMoved) update({ notes: drag.notes });
  drag = null;
};

watch(["version"], () => (drag = null)); // another system's notes may arrive during a drag

// Its first click has chosen the note under the pointer, if there is one.
viewport.ondblclick = (event) => {
  const { time, pitch } = placeOf(event);
  if (state.selected !== null) commit(edits.split(state.notes, state.selected, time));
  else if (pitch < scale.top + 0.5 && pitch > scale.low - 0.5) add(time, Math.round(pitch));
};

function zoomByWheel(event) {
  if (!event.ctrlKey && !event.metaKey) return; // a pinch on a trackpad comes with Ctrl too
  event.preventDefault();
  zoomBy(Math.exp(-clamp(event.deltaY, -25, 25) / 100), placeOf(event).time);
}
viewport.addEventListener("wheel", zoomByWheel, { passive: false });
