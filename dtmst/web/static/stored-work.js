// In the store's format 1, a step had the lines of its lyrics as times, `lineStarts`.

import { hasSyllable } from "./edits.js";

const NEAR_S = 0.05; // a line's first note may have been moved this much earlier

/** With `starts_line` on the first syllable from each of these times on. */
export function withLinesAt(notes, times, marked = (note) => ({ ...note, starts_line: true })) {
  if (!times?.length) return notes;
  const firstFrom = (time) =>
    notes.find((note) => hasSyllable(note) && note.onset >= time - NEAR_S);
  const firsts = new Set(times.map(firstFrom));
  return notes.map((note) => (firsts.has(note) ? marked(note) : note));
}

/** Steps go on sharing their notes, since the page tells an edited note by its identity. */
export function withLinesOnNotes(work) {
  if (!work.steps.some((step) => "lineStarts" in step)) return work;
  const [twins, untouched] = [new Map(), new Set(work.untouched)];
  const marked = (note) => {
    if (!twins.has(note)) twins.set(note, { ...note, starts_line: true });
    if (untouched.has(note)) untouched.add(twins.get(note));
    return twins.get(note);
  };
  const placings = new Map(); // each placing of the words made a new list of times
  const steps = work.steps.map(({ lineStarts, ...step }) => {
    const notes = withLinesAt(step.notes, lineStarts, marked);
    if (lineStarts && !placings.has(lineStarts)) placings.set(lineStarts, notes);
    return { ...step, notes, placed: placings.get(lineStarts) };
  });
  return { ...work, steps, untouched };
}
