// Edits as pure functions. The list holds one voice after another, each in order of time.
// A voice's notes stay apart and within the recording, as labels must.

import { clamp, firstIndex, haveSameValues, indicesOf, VOICES } from "./helpers.js";

export const SHORTEST_S = 0.03;
export const [LOWEST, HIGHEST] = [12, 127];
export const HELD = "_"; // the lyric of a note that holds the syllable before it
// These were set by hand.
const NEW_NOTE_S = 0.4;
const SCRAP_S = 0.1; // voices that sing together start and end this far apart
const MOST_PASSED = 8; // syllables; to delete more at once is to delete a passage with its words
const UNSPACED = /[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}]{2}/u;

/** For a note that has given way to another: the note that it was, and can grow back into. */
export const uncut = new WeakMap();

const rounded = (value, digits) => Number(value.toFixed(digits));
const lengthOf = (note) => note.offset - note.onset;
const rankOf = ({ voice = "" }) => VOICES.indexOf(voice.split(" ")[0]);
const compare = (a, b) =>
  a.voice === b.voice ? a.onset - b.onset : rankOf(a) - rankOf(b) || (a.voice < b.voice ? -1 : 1);

export const overlap = (a, b) => Math.min(a.offset, b.offset) - Math.max(a.onset, b.onset);
export const arranged = (notes) => notes.toSorted(compare);

/** The note before (-1) or after (1) in the same voice, if there is one. */
export function neighbour(notes, index, direction) {
  const other = notes[index + direction];
  return other?.voice === notes[index].voice ? other : undefined;
}

/** A copy without the fields that become undefined. At the same times, it can still grow back. */
function altered(note, changes) {
  const fields = Object.entries({ ...note, ...changes }).filter(([, value]) => value !== undefined);
  const copy = Object.fromEntries(fields);
  const isInPlace = copy.onset === note.onset && copy.offset === note.offset;
  if (isInPlace && uncut.has(note)) uncut.set(copy, uncut.get(note));
  return copy;
}

/** What a person has mended is no guess. Fields that no edit touches are kept. */
function mended(note, changes) {
  const { onset, offset, pitch } = { ...note, ...changes };
  const times = { onset: rounded(onset, 3), offset: rounded(offset, 3) };
  const inRange = rounded(clamp(pitch, LOWEST, HIGHEST), 2);
  return altered(note, { ...changes, ...times, pitch: inRange, confidence: 1 });
}

/** What a note may grow back into. In another voice than its own, it does not grow. */
const wholeOf = (note) =>
  uncut.has(note) && uncut.get(note).voice === note.voice ? uncut.get(note) : note;

/** The note between times that others force on it. */
function part(note, changes) {
  const [whole, piece] = [wholeOf(note), altered(note, changes)];
  if (haveSameValues(piece, note)) return note;
  if (haveSameValues(piece, whole)) return whole;
  uncut.set(piece, whole);
  return piece;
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

/** `changesTo` gives each note's new times or pitch. Its neighbours give way, or grow back. */
function place(notes, moving, changesTo) {
  const placed = notes.map((note, index) =>
    moving.has(index) ? mended(note, changesTo(note)) : note,
  );
  const isSame = (index) =>
    ["onset", "offset", "pitch"].every((key) => placed[index][key] === notes[index][key]);
  if ([...moving].every(isSame)) return notes;
  for (const index of moving) {
    const { onset, offset } = placed[index];
    const [before, after] = [-1, 1].map(
      (side) => !moving.has(index + side) && neighbour(placed, index, side),
    );
    if (before && onset !== notes[index].onset) {
      placed[index - 1] = part(before, { offset: Math.min(wholeOf(before).offset, onset) });
    }
    if (after && offset !== notes[index].offset) {
      placed[index + 1] = part(after, { onset: Math.max(wholeOf(after).onset, offset) });
    }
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

/** The earliest and the latest time for an `edge`, which is "onset" or "offset". */
export function limitsOf(notes, index, edge, duration) {
  const { onset, offset } = notes[index];
  const [earliest, latest] = room(notes, index, duration);
  const shortest = Math.min(SHORTEST_S, offset - onset);
  const lastOnset = Math.min(offset - shortest, Math.max(duration - SHORTEST_S, onset));
  const limits = edge === "onset" ? [earliest, lastOnset] : [onset + shortest, latest];
  return limits.map((time) => rounded(time, 3));
}

export function resize(notes, index, edge, time, duration) {
  const limits = limitsOf(notes, index, edge, duration);
  return place(notes, new Set([index]), () => ({ [edge]: clamp(time, ...limits) }));
}

export const hasSyllable = (note) => Boolean(note.lyric) && note.lyric !== HELD;
export const wordGoesOn = ({ lyric }) => lyric?.length > 1 && lyric.endsWith("-");
const laterPiece = (note) => ({ lyric: note.lyric ? HELD : undefined, starts_line: undefined });

/** The lyric of a note on which the syllables of all these are sung, if they have any. */
export function joinedLyric(notes) {
  const join = (lyric, next) => {
    if (wordGoesOn({ lyric })) return lyric.slice(0, -1) + next;
    return UNSPACED.test([...lyric].at(-1) + [...next][0]) ? lyric + next : `${lyric} ${next}`;
  };
  const syllables = notes.filter(hasSyllable).map((note) => note.lyric);
  return syllables.length ? syllables.reduce(join) : undefined;
}

/** The line begins with the voice's first syllable from `index` on, if there is one. */
function withLineFrom(notes, index, voice) {
  const first = notes.findIndex((note, n) => n >= index && hasSyllable(note));
  return first >= 0 && notes[first].voice === voice ? withLineStart(notes, first, true) : notes;
}

export function withLineStart(notes, index, starts) {
  if (starts === Boolean(notes[index].starts_line)) return notes;
  return notes.with(index, altered(notes[index], { starts_line: starts || undefined }));
}

/** An empty text takes the lyric away. The note is the same, so it stays as sure as it was. */
export function withLyric(notes, index, text) {
  const note = notes[index];
  if (text === (note.lyric ?? "")) return notes;
  const worded = notes.with(index, altered(note, { lyric: text || undefined }));
  if (!note.starts_line || hasSyllable(worded[index])) return worded;
  return withLineFrom(withLineStart(worded, index, false), index, note.voice);
}

/** At `time` if that lies well within the note, and otherwise in the middle. */
export function split(notes, index, time) {
  const note = notes[index];
  const fits = (cut) => Math.min(cut - note.onset, note.offset - cut) >= SHORTEST_S;
  const cut = [time, (note.onset + note.offset) / 2].find(fits);
  if (cut === undefined) return notes;
  const second = mended(note, { onset: cut, ...laterPiece(note) });
  return notes.toSpliced(index, 1, mended(note, { offset: cut }), second);
}

/** The notes from `first` to `last`, at the pitch of the longest, and with all their words. */
export function merge(notes, first, last = first + 1) {
  const run = notes.slice(first, last + 1);
  const longest = run.reduce((best, note) => (lengthOf(note) > lengthOf(best) ? note : best));
  const all = Object.assign({}, ...run, longest); // a field that only one has is kept
  const [opening, ...later] = run.filter(hasSyllable);
  const words = opening && { lyric: joinedLyric(run), starts_line: opening.starts_line };
  const note = mended(all, { onset: run[0].onset, offset: run.at(-1).offset, ...words });
  const merged = notes.toSpliced(first, run.length, note);
  return later.some((each) => each.starts_line)
    ? withLineFrom(merged, first + 1, note.voice)
    : merged;
}

/** Whether the syllable at `index` belongs to the word of the one before it. */
function continuesWord(notes, index) {
  while (neighbour(notes, index, -1)) {
    if (hasSyllable(notes[--index])) return wordGoesOn(notes[index]);
  }
  return false;
}

/** Its syllable stays with its hold, its line or its word, and else goes to the nearer neighbour. */
function withoutNote(notes, index) {
  const note = notes[index];
  const [before, after] = [-1, 1].map((side) => neighbour(notes, index, side));
  if (!hasSyllable(note) || !(before || after)) return notes.toSpliced(index, 1);
  const goesForward = () => {
    if (!before || !after) return !before;
    if (after.lyric === HELD || note.starts_line) return true;
    if (after.starts_line || continuesWord(notes, index)) return false;
    return wordGoesOn(note) || overlap(note, after) > overlap(before, note);
  };
  const [first, heir] = goesForward() ? [index, after] : [index - 1, before];
  const pair = notes.slice(first, first + 2);
  const words = { lyric: joinedLyric(pair), starts_line: pair.find(hasSyllable).starts_line };
  const passed = notes.toSpliced(first, 2, altered(heir, words));
  const losesLine = pair.every(hasSyllable) && pair[1].starts_line;
  return losesLine ? withLineFrom(passed, first + 1, note.voice) : passed;
}

/** Without the notes from `first` to `last`. Of a long run, only parts of words are passed on. */
function withoutRun(notes, first, last) {
  const run = notes.slice(first, last + 1);
  const sung = run.flatMap((note, n) => (hasSyllable(note) ? first + n : []));
  const starts = sung.filter((index) => !continuesWord(notes, index));
  if (sung.length > MOST_PASSED && starts.length) {
    const isLeftOpen = wordGoesOn(notes[sung.at(-1)]) || notes[last + 1]?.lyric === HELD;
    const passage = notes.slice(starts[0], isLeftOpen ? starts.at(-1) : last + 1);
    notes = notes.toSpliced(starts[0], passage.length);
    if (passage.some((note) => note.starts_line)) {
      notes = withLineFrom(notes, starts[0], run[0].voice);
    }
    last -= passage.length;
  }
  for (; last >= first; last--) notes = withoutNote(notes, first);
  return notes;
}

/** Their syllables pass to the notes that are left. */
export function remove(notes, indices) {
  const gone = new Set([indices].flat());
  const isJoined = (index, side) => gone.has(index + side) && neighbour(notes, index, side);
  let left = notes;
  for (const last of [...gone].filter((index) => !isJoined(index, 1)).sort((a, b) => b - a)) {
    let first = last;
    while (isJoined(first, -1)) first--;
    left = withoutRun(left, first, last);
  }
  return left;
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
  return notes.toSpliced(index, 0, mended({ onset: time, offset, pitch }, { velocity, voice }));
}

/** The stretches of a span that none of `others` overlaps. Those are in order, and apart. */
function stretchesAround(span, others) {
  const inner = others.filter((other) => overlap(span, other) > 0);
  const edges = [span.onset, ...inner.flatMap((each) => [each.onset, each.offset]), span.offset];
  const stretches = edges.flatMap((onset, n) => (n % 2 ? [] : { onset, offset: edges[n + 1] }));
  return stretches.filter((stretch) => lengthOf(stretch) > 0);
}

/** The pieces of a note whose voice gets `arrivals` from the voice in which `others` stay. */
function displaced(note, arrivals, others) {
  const counts = (stretch) => lengthOf(stretch) >= Math.min(SCRAP_S, lengthOf(note) / 2);
  const staying = stretchesAround(note, arrivals).filter(counts);
  const leaving = stretchesAround(note, staying)
    .flatMap((stretch) => stretchesAround(stretch, others))
    .filter((stretch) => arrivals.some((arrival) => overlap(arrival, stretch) > 0))
    .filter((stretch) => !staying.length || counts(stretch));
  return arranged([...staying, ...leaving]).map((stretch, n) => {
    const piece = part(note, { ...stretch, ...(n && laterPiece(note)) });
    return staying.includes(stretch) ? piece : mended(piece, { voice: arrivals[0].voice });
  });
}

/** Notes that had given way to those that have `left` take back their room, and their pieces. */
function grownBack(notes, left) {
  const grown = [];
  for (let [index, note] of notes.entries()) {
    const whole = wholeOf(note);
    const isInVoice = (other) => other && other.voice === note.voice;
    if (whole !== note && left.some((other) => isInVoice(other) && overlap(other, whole) > 0)) {
      const last = grown.at(-1);
      if (isInVoice(last) && wholeOf(last) === whole && last.pitch === note.pitch) {
        note = part(grown.pop(), { lyric: joinedLyric([last, note]) ?? last.lyric });
      }
      note = part(note, {
        onset: Math.max(whole.onset, grown.findLast(isInVoice)?.offset ?? 0),
        offset: Math.min(whole.offset, neighbour(notes, index, 1)?.onset ?? Infinity),
      });
    }
    grown.push(note);
  }
  return grown;
}

/** The `arrivals` are of one voice. */
function exchanged(notes, arrivals, voice) {
  const rest = notes.filter((note) => !arrivals.includes(note));
  const others = rest.filter((note) => note.voice === arrivals[0].voice);
  const isInTheWay = (note) =>
    note.voice === voice && arrivals.some((arrival) => overlap(arrival, note) > 0);
  const pieces = rest.flatMap((note) =>
    isInTheWay(note) ? displaced(note, arrivals, others) : note,
  );
  const moved = arrivals.map((note) => mended(note, { voice }));
  return grownBack(arranged([...pieces, ...moved]), arrivals);
}

/**
 * What the new voice sings at the same time goes to the old one, so only the overlap changes place.
 * Returns the notes, and the indices of those that were asked to move.
 */
export function toVoice(notes, indices, voice) {
  const chosen = indices.map((index) => notes[index]);
  for (const from of new Set(chosen.map((note) => note.voice))) {
    const arrivals = chosen.filter((note) => note.voice === from);
    if (from !== voice) notes = exchanged(notes, arrivals, voice);
  }
  const wasChosen = (note) =>
    note.voice === voice && chosen.some((each) => 2 * overlap(each, note) > lengthOf(note));
  return [notes, indicesOf(notes, wasChosen)];
}
