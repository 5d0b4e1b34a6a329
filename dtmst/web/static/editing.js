// Edits to the selected notes and to the bars, as steps of the history.

import * as edits from "./edits.js";
import { $, counted, firstIndex, indicesOf, median, soundsAt } from "./helpers.js";
import { revealNote } from "./roll.js";
import { describeNote } from "./roll-notes.js";
import { chosenNote } from "./selection.js";
import { selecting, showVersion, state, update } from "./state.js";
import { audition } from "./synth.js";

const SAME_BAR_START_S = 0.05;
const NEXT_FRAMES = 20; // of the pitch curve, which tell a new note's pitch
let press = {}; // of the key that is down: whether it repeats, and the step that it has made

const theSelection = () => selecting(state.selection, state.selected);
const announce = (text) => ($("#spoken").textContent = text);

addEventListener("keydown", ({ repeat }) => (press = repeat ? { ...press, repeat } : {}), true);
for (const type of ["keyup", "pointerdown"]) addEventListener(type, () => (press = {}), true);

/** One step of undo, which all the edits of a held key share. */
export function addStep(changes) {
  const { version } = state;
  version.edit(changes, press.repeat && press.step === version.step);
  press.step = version.step;
}

/** One step of undo. `selected` is what `selecting` gives for the notes afterwards. */
export function commit(notes, selected = theSelection()) {
  const { version } = state;
  if (notes === version.notes) return update({ notes });
  const oldPitch = version.notes[selected.selected]?.pitch;
  const isSameNote = notes.length === version.notes.length;
  addStep({ notes });
  showVersion(version, selected);
  const note = chosenNote();
  if (note && isSameNote && note.pitch !== oldPitch) audition(note);
  announce(note ? describeNote(note) : counted(notes.length, "note"));
}

/** Selects the notes that the step has changed, so that the user sees them. */
export function travel(direction) {
  const { version, notes: old, selection } = state;
  version.travel(direction);
  const [{ notes }, known] = [version, new Set(old)];
  const changed = indicesOf(notes, (note) => !known.has(note));
  const staysSelected =
    notes === old || (notes.length === old.length && changed.includes(selection[0]));
  showVersion(version, staysSelected ? theSelection() : selecting(changed));
  if (chosenNote()) revealNote(chosenNote());
}

export function move(seconds, semitones) {
  commit(edits.move(state.notes, state.selection, seconds, semitones, state.duration));
  revealNote(chosenNote());
}

export function resize(edge, time) {
  commit(edits.resize(state.notes, state.selected, edge, time, state.duration));
}

export function split(time) {
  commit(edits.split(state.notes, state.selected, time), selecting([state.selected]));
}

/** One note with the next, or else a run of notes in one voice. Null if neither can be merged. */
export function mergeable() {
  const { notes, selection } = state;
  const [first, last] = [selection[0], selection.length > 1 ? selection.at(-1) : selection[0] + 1];
  const isRun = selection.length === 1 || last - first < selection.length;
  return notes[last] && isRun && notes[last].voice === notes[first].voice ? [first, last] : null;
}

export function merge() {
  commit(edits.merge(state.notes, ...mergeable()), selecting([state.selection[0]]));
}

export function remove() {
  const notes = edits.remove(state.notes, state.selection);
  commit(notes, selecting(notes.length ? [Math.min(state.selection[0], notes.length - 1)] : []));
}

export function moveToVoice(voice) {
  if (state.selection.every((index) => state.notes[index].voice === voice)) return;
  const [notes, moved] = edits.toVoice(state.notes, state.selection, voice);
  commit(notes, selecting(moved));
}

export function restingVoices(time) {
  const sings = (voice) => state.notes.some((note) => note.voice === voice && soundsAt(note, time));
  return (state.version.isChoir ? state.version.voices : [undefined]).filter((voice) => !sings(voice));
}

/** The semitone that this voice sings next, or else that of its nearest note. */
function likelyPitch(voice, time) {
  const { times, lines } = state.curve;
  const first = firstIndex(times, (each) => each >= time);
  const { pitches = [] } = lines.find((line) => line.voice === voice) ?? {};
  const voiced = pitches.slice(first, first + NEXT_FRAMES).filter(Boolean);
  const line = state.notes.filter((note) => note.voice === voice);
  const near = line.findLast((note) => note.onset < time) ?? line[0];
  return Math.round(voiced.length ? median(voiced) : (near?.pitch ?? 60));
}

/** In a choir, it goes to the resting voice that is nearest in pitch. */
export function add(time, pitch) {
  const wanted = pitch ?? chosenNote()?.pitch ?? edits.HIGHEST;
  const distance = (voice) => Math.abs(likelyPitch(voice, time) - wanted);
  const [voice] = restingVoices(time).sort((a, b) => distance(a) - distance(b));
  if (state.version.isChoir && !voice) return;
  const notes = edits.add(
    state.notes,
    time,
    pitch ?? likelyPitch(voice, time),
    state.duration,
    voice,
  );
  commit(notes, selecting([notes.findIndex((note, index) => note !== state.notes[index])]));
}

/** At the selected note, or else at the cursor. Saying so a second time takes it back. */
export function startBar() {
  const { version } = state;
  const old = version.step.timing.barStarts;
  const time = Math.min(chosenNote()?.onset ?? state.time, state.duration);
  const others = old.filter((each) => Math.abs(each - time) > SAME_BAR_START_S);
  const isNew = others.length === old.length;
  addStep(version.retimed(version.step.music, isNew ? [...old, time] : others));
  showVersion(version, theSelection());
  announce(isNew ? "A bar starts here" : "The bar line is estimated again");
}

export function estimateAgain() {
  state.version.editAndEstimate({});
  showVersion(state.version, theSelection());
}
