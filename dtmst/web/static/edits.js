// Edits as pure functions. The list holds one voice after another, each in order of time.
// A voice's notes stay apart and within the recording, as labels must.

import { clamp, firstIndex, VOICES } from "./helpers.js";

export const SHORTEST_S = 0.03;
export const [LOWEST, HIGHEST] = [12, 127];
const NEW_NOTE_S = 0.4;
const HELD = "_"; // the lyric of a note that holds the syllable before it

const rounded = (value, digits) => Number(value.toFixed(digits));
const lengthOf = (note) => note.offset - note.onset;
const overlap = (a, b) => Math.min(a.offset, b.offset) - Math.max(a.onset, b.onset);
const compare = (a, b) => VOICES.indexOf(a.voice) - VOICES.indexOf(b.voice) || a.onset - b.onset;

export const arranged = (notes) => notes.toSorted(compare);

/** The note before (-1) or after (1) in the same voice, if there is one. */
export function neighbour(notes, index, direction) {
  const other = notes[index + direction];
  return other?.voice === notes[index].voice ? other : undefined;
}

/** What a person has mended is no guess. Fields that no edit touches are kept. */
function mended(note, changes) {
  const { onset, offset, pitch, ...others } = { ...note, ...changes };
  const times = { onset: rounded(onset, 3), offset: rounded(offset, 3) };
  return { ...times, pitch: rounded(clamp(pitch, LOWEST, HIGHEST), 2), ...others, confidence: 1 };
}

/** The span that a note may take up. Its neighbours give way, but do not vanish. */
function room(notes, index, duration, moving = new Set()) {
  const [before, after] = [-1, 1].map(
    (side) => !moving.has(index + side) && neighbour(notes, index, side),
  );
  const earliest = before ? before.onset + SHORTEST_S : 0;
  const latest = after ? after.offset - SHORTEST_S : duration;
  return [Math.min(earliest, notes[index].onset), Math.max(latest, notes[index].offset)];
}

/** `changesTo` gives each note's new times or pitch. */
function place(notes, moving, changesTo) {
  const placed = notes.map((note, index) =>
    moving.has(index) ? mended(note, changesTo(note)) : note,
  );
  const isSame = (index) =>
    ["onset", "offset", "pitch"].every((key) => placed[index][key] === notes[index][key]);
  if ([...moving].every(isSame)) return notes;
  for (const index of moving) {
    const { onset, offset } = placed[index];
    const [before, after] = [-1, 1].map((side) => neighbour(placed, index, side));
    if (before?.offset > onset) placed[index - 1] = { ...before, offset: onset };
    if (after?.onset < offset) placed[index + 1] = { ...after, onset: offset };
  }
  return placed;
}

/** One note or a list of them, all by the same amount, as far as all can go. */
export function move(notes, indices, seconds, semitones, duration) {
  const moving = new Set([indices].flat());
  for (const index of moving) {
    const { onset, offset, pitch } = notes[index];
    const [earliest, latest] = room(notes, index, duration, moving);
    seconds = clamp(seconds, earliest - onset, latest - offset);
    semitones = clamp(semitones, LOWEST - pitch, HIGHEST - pitch);
  }
  const shift = rounded(seconds, 3);
  return place(notes, moving, ({ onset, offset, pitch }) => ({
    onset: onset + shift,
    offset: offset + shift,
    pitch: pitch + semitones,
  }));
}

/** `edge` is "onset" or "offset". */
export function resize(notes, index, edge, time, duration) {
  const { onset, offset } = notes[index];
  const [earliest, latest] = room(notes, index, duration);
  const shortest = Math.min(SHORTEST_S, offset - onset);
  const lastOnset = Math.min(offset - shortest, Math.max(duration - SHORTEST_S, onset));
  const limits = edge === "onset" ? [earliest, lastOnset] : [onset + shortest, latest];
  return place(notes, new Set([index]), () => ({ [edge]: clamp(time, ...limits) }));
}

/** At `time` if that lies well within the note, and otherwise in the middle. */
export function split(notes, index, time) {
  const note = notes[index];
  const fits = (cut) => Math.min(cut - note.onset, note.offset - cut) >= SHORTEST_S;
  const cut = [time, (note.onset + note.offset) / 2].find(fits);
  if (cut === undefined) return notes;
  const second = mended(note, { onset: cut, ...(note.lyric && { lyric: HELD }) });
  return notes.toSpliced(index, 1, mended(note, { offset: cut }), second);
}

function joinedLyric(notes) {
  const syllables = notes.map((note) => note.lyric).filter((lyric) => lyric && lyric !== HELD);
  const join = (text, next) => (text.endsWith("-") ? text.slice(0, -1) + next : `${text} ${next}`);
  return syllables.length ? { lyric: syllables.reduce(join) } : {};
}

/** The notes from `first` to `last`, at the pitch of the longest, and with all their words. */
export function merge(notes, first, last = first + 1) {
  const run = notes.slice(first, last + 1);
  const longest = run.reduce((best, note) => (lengthOf(note) > lengthOf(best) ? note : best));
  const all = Object.assign({}, ...run, longest); // a field that only one has is kept
  const changes = { onset: run[0].onset, offset: run.at(-1).offset, ...joinedLyric(run) };
  return notes.toSpliced(first, run.length, mended(all, changes));
}

/** A syllable that is still held by a later note moves to that note. */
export function remove(notes, indices) {
  const gone = new Set([indices].flat());
  let orphan;
  return notes.flatMap((note, index) => {
    const lyric = note.lyric === HELD ? (orphan ?? HELD) : note.lyric;
    orphan = gone.has(index) ? lyric : undefined;
    return gone.has(index) ? [] : lyric === note.lyric ? note : { ...note, lyric };
  });
}

/** In the rest of this voice that `time` lies in, if there is one. */
export function add(notes, time, pitch, duration, voice) {
  const index = firstIndex(notes, (note) => compare(note, { voice, onset: time }) > 0);
  const [before, after] = [notes[index - 1], notes[index]].map((note) =>
    note?.voice === voice ? note : undefined,
  );
  const offset = Math.min(time + NEW_NOTE_S, after?.onset ?? duration);
  if (offset - time < SHORTEST_S || before?.offset > time) return notes;
  const { velocity } = before ?? after ?? {};
  return notes.toSpliced(index, 0, mended({ onset: time, offset, pitch, velocity, voice }));
}

/** An empty text takes the lyric away. The note is the same, so it stays as sure as it was. */
export function withLyric(notes, index, text) {
  const { lyric = "", ...note } = notes[index];
  return text === lyric ? notes : notes.with(index, text ? { ...note, lyric: text } : note);
}

/** `note`, cut so that it overlaps none of `others` in its voice. Null if nothing is left of it. */
function cutAround(note, others) {
  for (const other of others) {
    if (other.voice !== note.voice || overlap(note, other) <= 0) continue;
    const keepsStart = other.onset - note.onset >= note.offset - other.offset;
    note = { ...note, ...(keepsStart ? { offset: other.onset } : { onset: other.offset }) };
    if (lengthOf(note) < SHORTEST_S) return null;
  }
  return note;
}

/**
 * A note of the new voice that is mostly covered changes places with the one that covers it.
 * Any other gives way. Returns the notes, and the indices of those that were asked to move.
 */
export function toVoice(notes, indices, voice) {
  const chosen = new Set(indices.map((index) => notes[index]));
  const placed = [];
  const put = (note) => {
    const fitted = cutAround(note, placed);
    if (fitted) placed.push(fitted);
  };
  for (const note of chosen) put(note.voice === voice ? note : mended(note, { voice }));
  const moved = new Set(placed);
  const [staying, swapped] = [[], []];
  for (const note of notes.filter((each) => !chosen.has(each))) {
    const covers = (other) => other.voice !== voice && 2 * overlap(note, other) >= lengthOf(note);
    const rival = note.voice === voice && [...chosen].find(covers);
    if (rival) swapped.push(mended(note, { voice: rival.voice }));
    else staying.push(cutAround(note, moved));
  }
  placed.push(...staying.filter(Boolean));
  swapped.forEach(put);
  const result = arranged(placed);
  return [result, result.flatMap((note, index) => (moved.has(note) ? index : []))];
}
