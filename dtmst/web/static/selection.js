// Which notes are selected, and the ways to go from one to another.

import { clamp, indicesOf } from "./helpers.js";
import { seek } from "./player.js";
import { revealNote } from "./roll.js";
import { selecting, state, update } from "./state.js";
import { audition } from "./synth.js";

export const chosenNote = () => state.notes[state.selected];

/** The note becomes the only one selected, and the cursor goes there. */
export function choose(index) {
  update(selecting([clamp(index, 0, state.notes.length - 1)]));
  seek(chosenNote().onset);
  revealNote(chosenNote());
  audition(chosenNote());
}

export function chooseNeighbour(direction) {
  const next = state.notes.findIndex((note) => note.offset > state.time);
  const fromCursor = (next < 0 ? state.notes.length : next) + Math.min(direction, 0);
  choose(state.selected === null ? fromCursor : state.selected + direction);
}

/** What the voice above (-1) or below (1) sings at about the same time. */
export function chooseInNextVoice(direction) {
  const { voice, onset } = chosenNote();
  const distance = (index) => Math.abs(state.notes[index].onset - onset);
  const { voices } = state.version;
  for (let rank = voices.indexOf(voice) + direction; rank in voices; rank += direction) {
    const line = indicesOf(state.notes, (note) => note.voice === voices[rank]);
    if (line.length) return choose(line.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
  }
}

/** All notes from the far end of the selection to this one. In a choir, in the voices between. */
export function extendTo(index) {
  const { notes, selection, selected } = state;
  const target = clamp(index, 0, notes.length - 1);
  const anchor = (selected === selection[0] ? selection.at(-1) : selection[0]) ?? target;
  const ends = [notes[anchor], notes[target]];
  const isBetween = (measure, note) =>
    (measure(note) - measure(ends[0])) * (measure(note) - measure(ends[1])) <= 0;
  const { voices } = state.version;
  const measures = [(note) => note.onset, (note) => voices.indexOf(note.voice)];
  const between = indicesOf(notes, (note) => measures.every((each) => isBetween(each, note)));
  update(selecting(between, target));
  revealNote(notes[target]);
}

export function toggle(index) {
  const { selection } = state;
  if (selection.includes(index)) update(selecting(selection.filter((each) => each !== index)));
  else
    update(
      selecting(
        [...selection, index].sort((a, b) => a - b),
        index,
      ),
    );
}

export function selectAll() {
  update(selecting([...state.notes.keys()], state.selected ?? 0));
}

/** From the first onset to the last offset. */
export function selectedSpan() {
  const notes = state.selection.map((index) => state.notes[index]);
  return [
    Math.min(...notes.map((note) => note.onset)),
    Math.max(...notes.map((note) => note.offset)),
  ];
}
