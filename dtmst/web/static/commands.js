// What the buttons and keys do to the notes, the cursor and the view.

import * as edits from "./edits.js";
import { $, clamp, firstIndex, noteAt, pitchName } from "./helpers.js";
import { seek, togglePlaying } from "./player.js";
import { reveal, zoomBy } from "./roll.js";
import { showVersion, state, update } from "./state.js";
import { audition } from "./synth.js";

const NUDGE_S = 0.01;
const CURSOR_STEP_S = 0.1;
const ZOOM_STEP = 1.5;

const chosenNote = () => state.notes[state.selected];
const hasNote = () => state.selected !== null;

/** One step of undo. `selected` is the note that is chosen afterwards. */
export function commit(notes, selected = state.selected) {
  const { version } = state;
  if (notes === version.notes) return update({ notes });
  const oldPitch = version.notes[selected]?.pitch;
  const isSameNote = notes.length === version.notes.length;
  version.edit(notes);
  showVersion(version, { selected });
  const note = chosenNote();
  if (note && isSameNote && note.pitch !== oldPitch) audition(note);
  const count = `${notes.length} notes`;
  $("#spoken").textContent = note
    ? `${pitchName(note.pitch)}, ${note.onset} to ${note.offset} s`
    : count;
}

export function choose(index) {
  const selected = clamp(index, 0, state.notes.length - 1);
  update({ selected });
  seek(chosenNote().onset);
  reveal(state.time);
  audition(chosenNote());
}

function chooseNeighbour(direction) {
  const next = firstIndex(state.notes, (note) => note.offset > state.time);
  choose(hasNote() ? state.selected + direction : next + Math.min(direction, 0));
}

/** Chooses the first note that the step has changed, so that the user sees it. */
function travel(direction) {
  const { version, notes: old } = state;
  version.step(direction);
  const { notes } = version;
  const changed = notes.findIndex((note, index) => note !== old[index]);
  const staysChosen = notes.length === old.length && notes[state.selected] !== old[state.selected];
  showVersion(version, { selected: staysChosen ? state.selected : changed < 0 ? null : changed });
  if (hasNote()) reveal(chosenNote().onset);
}

export function move(seconds, semitones) {
  commit(edits.move(state.notes, state.selected, seconds, semitones, state.duration));
}

export function resize(edge, time) {
  commit(edits.resize(state.notes, state.selected, edge, time, state.duration));
}

function remove() {
  const notes = edits.remove(state.notes, state.selected);
  commit(notes, notes.length ? Math.min(state.selected, notes.length - 1) : null);
}

/** The semitone that is sung next after the cursor. */
function sungPitch() {
  const { times, pitches } = state.curve;
  const first = firstIndex(times, (time) => time >= state.time);
  const voiced = pitches
    .slice(first, first + 20)
    .filter(Boolean)
    .sort((a, b) => a - b);
  return Math.round(voiced[voiced.length >> 1] ?? (chosenNote() ?? state.notes[0])?.pitch ?? 60);
}

export function add(time, pitch) {
  const notes = edits.add(state.notes, time, pitch, state.duration);
  commit(
    notes,
    notes.findIndex((note, index) => note !== state.notes[index]),
  );
}

const onNote = (run) => ({ run, enabled: hasNote });
const onAnyNotes = (run) => ({ run, enabled: () => state.notes.length > 0 });
const nudge = (edge, seconds) => onNote(() => resize(edge, chosenNote()[edge] + seconds));

const COMMANDS = {
  previous: onAnyNotes(() => chooseNeighbour(-1)),
  next: onAnyNotes(() => chooseNeighbour(1)),
  first: onAnyNotes(() => choose(0)),
  last: onAnyNotes(() => choose(Infinity)),
  deselect: onNote(() => update({ selected: null })),
  raise: onNote(() => move(0, 1)),
  lower: onNote(() => move(0, -1)),
  "raise-octave": onNote(() => move(0, 12)),
  "lower-octave": onNote(() => move(0, -12)),
  earlier: onNote(() => move(-NUDGE_S, 0)),
  later: onNote(() => move(NUDGE_S, 0)),
  "start-earlier": nudge("onset", -NUDGE_S),
  "start-later": nudge("onset", NUDGE_S),
  "end-earlier": nudge("offset", -NUDGE_S),
  "end-later": nudge("offset", NUDGE_S),
  split: onNote(() => commit(edits.split(state.notes, state.selected, state.time))),
  delete: onNote(remove),
  merge: {
    run: () => commit(edits.merge(state.notes, state.selected)),
    enabled: () => hasNote() && state.selected < state.notes.length - 1,
  },
  add: {
    run: () => add(state.time, sungPitch()),
    enabled: () => noteAt(state.notes, state.time) === null,
  },
  undo: { run: () => travel(-1), enabled: () => state.version.isEdited },
  redo: { run: () => travel(1), enabled: () => state.version.canRedo },
  play: { run: togglePlaying },
  back: { run: () => seek(state.time - CURSOR_STEP_S) },
  forward: { run: () => seek(state.time + CURSOR_STEP_S) },
  "zoom-in": { run: () => zoomBy(ZOOM_STEP) },
  "zoom-out": { run: () => zoomBy(1 / ZOOM_STEP) },
  fit: { run: () => zoomBy(0) },
};

/** None is during a drag, when the notes on show are a draft. */
export function isEnabled(name) {
  const isAtRest = state.view === "take" && state.notes === state.version.notes;
  return isAtRest && (COMMANDS[name].enabled?.() ?? true);
}

export function run(name) {
  if (isEnabled(name)) COMMANDS[name].run();
}
