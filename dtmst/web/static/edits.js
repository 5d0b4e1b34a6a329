// Edits as pure functions. Notes stay in order, apart, and within the recording, as labels must.

import { clamp, firstIndex } from "./helpers.js";

export const SHORTEST_S = 0.03;
export const [LOWEST, HIGHEST] = [12, 127];
const NEW_NOTE_S = 0.4;

const rounded = (value, digits) => Number(value.toFixed(digits));

/** What a person has mended is no guess. Fields that no edit touches are kept. */
function mended(note, changes) {
  const { onset, offset, pitch, ...others } = { ...note, ...changes };
  const times = { onset: rounded(onset, 3), offset: rounded(offset, 3) };
  return { ...times, pitch: rounded(clamp(pitch, LOWEST, HIGHEST), 2), ...others, confidence: 1 };
}

/** The span that a note may take up. Its neighbours give way, but do not vanish. */
function room(notes, index, duration) {
  const [before, note, after] = [notes[index - 1], notes[index], notes[index + 1]];
  const earliest = before ? before.onset + SHORTEST_S : 0;
  const latest = after ? after.offset - SHORTEST_S : duration;
  return [Math.min(earliest, note.onset), Math.max(latest, note.offset)];
}

function place(notes, index, changes) {
  const [before, old, after] = [notes[index - 1], notes[index], notes[index + 1]];
  const note = mended(old, changes);
  if (["onset", "offset", "pitch"].every((key) => note[key] === old[key])) return notes;
  const placed = notes.with(index, note);
  if (before?.offset > note.onset) placed[index - 1] = { ...before, offset: note.onset };
  if (after?.onset < note.offset) placed[index + 1] = { ...after, onset: note.offset };
  return placed;
}

export function move(notes, index, seconds, semitones, duration) {
  const { onset, offset, pitch } = notes[index];
  const [earliest, latest] = room(notes, index, duration);
  const shift = rounded(clamp(seconds, earliest - onset, latest - offset), 3);
  return place(notes, index, {
    onset: onset + shift,
    offset: offset + shift,
    pitch: pitch + semitones,
  });
}

/** `edge` is "onset" or "offset". */
export function resize(notes, index, edge, time, duration) {
  const { onset, offset } = notes[index];
  const [earliest, latest] = room(notes, index, duration);
  const shortest = Math.min(SHORTEST_S, offset - onset);
  const limits = edge === "onset" ? [earliest, offset - shortest] : [onset + shortest, latest];
  return place(notes, index, { [edge]: clamp(time, ...limits) });
}

/** At `time` if that lies well within the note, and otherwise in the middle. */
export function split(notes, index, time) {
  const note = notes[index];
  const fits = (cut) => Math.min(cut - note.onset, note.offset - cut) >= SHORTEST_S;
  const cut = [time, (note.onset + note.offset) / 2].find(fits);
  if (cut === undefined) return notes;
  return notes.toSpliced(index, 1, mended(note, { offset: cut }), mended(note, { onset: cut }));
}

/** With the next note, at the pitch of the longer. */
export function merge(notes, index) {
  const [first, second] = [notes[index], notes[index + 1]];
  const longer = second.offset - second.onset > first.offset - first.onset ? second : first;
  const both = { ...first, ...second, ...longer }; // a field that only one has is kept
  return notes.toSpliced(index, 2, mended(both, { onset: first.onset, offset: second.offset }));
}

export function remove(notes, index) {
  return notes.toSpliced(index, 1);
}

/** In the rest that `time` lies in, if there is one. */
export function add(notes, time, pitch, duration) {
  const index = firstIndex(notes, (note) => note.offset > time);
  const offset = Math.min(time + NEW_NOTE_S, notes[index]?.onset ?? duration);
  if (offset - time < SHORTEST_S) return notes;
  const { velocity } = notes[index - 1] ?? notes[index] ?? {};
  return notes.toSpliced(index, 0, mended({ onset: time, offset, pitch, velocity }));
}
