// The syllables and lines that the user has corrected stay when the words are placed again.

import { hasSyllable, HELD, joinedLyric, overlap, withLineStart, wordGoesOn } from "./edits.js";
import { firstIndex } from "./helpers.js";

const REACH_S = 10; // the same words further away are another place in the song; set by hand

const textOf = (notes) => (joinedLyric(notes) ?? "").replace(/\s/g, "");
const lyricsOf = (notes) => notes.map((note) => note.lyric).join("\n");
const spanOf = (notes) => ({ onset: notes[0].onset, offset: notes.at(-1).offset });

/** The one among `notes` that overlaps `note` most, if any does. */
function counterpart(note, notes) {
  const first = firstIndex(notes, (each) => each.offset > note.onset);
  const end = firstIndex(notes, (each) => each.onset >= note.offset);
  return notes.slice(first, end).sort((a, b) => overlap(b, note) - overlap(a, note))[0];
}

/** The notes of each word, with its holds. */
function wordsOf(notes) {
  const words = [];
  let goesOn = false;
  for (const note of notes.filter((each) => each.lyric)) {
    if (words.length && (goesOn || note.lyric === HELD)) words.at(-1).push(note);
    else words.push([note]);
    if (hasSyllable(note)) goesOn = wordGoesOn(note);
  }
  return words;
}

/** For each run of words that differ: its notes as it `was` placed, and as it is `now`. */
function correctionsOf(placed, present) {
  const [before, after] = [wordsOf(placed), wordsOf(present)];
  const numbers = new Map(after.map((word, number) => [word[0], number]));
  const corrections = [];
  let [was, next] = [[], 0];
  const close = (end) => {
    const now = after.slice(next, end).flat();
    if (now.length || was.length) corrections.push({ was, now });
    [was, next] = [[], end + 1];
  };
  for (const word of before) {
    const twin = numbers.get(counterpart(word[0], present));
    if (twin >= next && lyricsOf(after[twin]) === lyricsOf(word)) close(twin);
    else was.push(...word);
  }
  close(after.length);
  return corrections;
}

/** The notes that have the same words as `was`, and lie nearest to it. */
function sameWords(was, words) {
  const [text, distance] = [textOf(was), (run) => Math.abs(run[0].onset - was[0].onset)];
  const runs = words.flatMap((word, first) => {
    if (distance(word) > REACH_S) return [];
    let end = first + 1;
    const run = () => words.slice(first, end).flat();
    while (end < words.length && textOf(run()).length < text.length) end++;
    return textOf(run()) === text ? [run()] : [];
  });
  return runs.sort((a, b) => distance(a) - distance(b))[0];
}

/** For each of the notes `now`, the one that takes its lyric. That is none if there is no room. */
function heirsOf(now, found, notes) {
  const inPlace = now.map((note) => counterpart(note, notes));
  const isFree = (note) => note && (found.includes(note) || !hasSyllable(note));
  const hasMoved = found.length && now.length && overlap(spanOf(found), spanOf(now)) <= 0;
  if (!hasMoved && inPlace.every(isFree)) return inPlace;
  const sung = found.filter(hasSyllable);
  let count = 0;
  return now.map((note) => hasSyllable(note) && (sung[count++] ?? sung.at(-1)));
}

/** Where the user has set or cleared the start of a line, that holds. */
function withOwnLines(notes, placed, present) {
  let isPending = false; // a line whose note has lost its syllable begins with the next
  for (const [index, note] of notes.entries()) {
    const [old, own] = [placed, present].map((each) => counterpart(note, each)?.starts_line);
    isPending ||= Boolean(old === own ? note.starts_line : own);
    notes = withLineStart(notes, index, isPending && hasSyllable(note));
    if (hasSyllable(note)) isPending = false;
  }
  return notes;
}

/**
 * The `fresh` notes, with what the user has made of those that were `placed` before: the `present`
 * ones. A correction goes along with its words. Where the text itself has changed, the text wins.
 */
export function withCorrections(fresh, placed, present) {
  const words = wordsOf(fresh);
  const lyrics = new Map(); // of the fresh notes that get another
  for (const { was, now } of correctionsOf(placed, present)) {
    const found = was.length ? sameWords(was, words) : [];
    if (!found || found.some((note) => lyrics.has(note))) continue;
    const heirs = heirsOf(now, found, fresh);
    const isInPlace = now.every((note, n) => heirs[n] === counterpart(note, fresh));
    for (const note of found) lyrics.set(note, isInPlace ? undefined : HELD);
    for (const heir of new Set(heirs.filter(Boolean))) {
      lyrics.set(heir, joinedLyric(now.filter((_, n) => heirs[n] === heir)) ?? HELD);
    }
  }
  const corrected = fresh.map((note) => {
    if (!lyrics.has(note)) return note;
    const { lyric, ...bare } = note;
    return lyrics.get(note) ? { ...bare, lyric: lyrics.get(note) } : bare;
  });
  return withOwnLines(corrected, placed, present);
}
