// Beats and bars. The server estimates them once, and they then hold still under every edit.

import { clamp, firstIndex } from "./helpers.js";
import { state } from "./state.js";
import { chosenPart } from "./voices.js";

const MIN_SNAP_PX = 10; // finer points are left out until the user zooms in
const BEAT_NOTES = { 2: ["half", "half"], 4: ["♩", "quarter"], 8: ["♪", "eighth"] };
const asking = new WeakMap();

/** How a tempo counts this metre: the beats in a bar, and a beat's note and length in quarters. */
export function beatOf(metre) {
  const [upper, unit] = metre.split("/").map(Number);
  const isCompound = [6, 9, 12].includes(upper) && unit > 2;
  const note = isCompound ? unit / 2 : unit;
  const [sign, name] = BEAT_NOTES[note] ?? [`1/${note}`, `1/${note}`]; // in a published score
  const size = isCompound ? 3 : 1;
  return {
    isCompound,
    count: upper / size,
    sign: isCompound ? `${sign}.` : sign,
    name: isCompound ? `dotted ${name}` : name,
    quarters: (size * 4) / unit,
  };
}

async function ask(take, choice, { notes: present, music, timing, fromLyrics }) {
  const { tempo, metre, click } = music;
  const { notes, barStarts } = timing;
  const facts = { ...choice, ...fromLyrics, tempo, metre, click, notes };
  timing.estimate ??= await take.ask("/grid", facts);
  const moved = { grid: timing.estimate, bar_starts: barStarts, notes: present };
  return (timing.grid = barStarts.length ? await take.ask("/grid", moved) : timing.estimate);
}

export async function gridOf(take, { choice, step }) {
  const { timing } = step;
  if (timing.grid) return timing.grid;
  if (!asking.has(timing)) {
    asking.set(
      timing,
      ask(take, choice, step).finally(() => asking.delete(timing)),
    );
  }
  return asking.get(timing);
}

/** What a request for a score or a file must say, once the step has its grid. */
export function requestOf({ choice, step: { notes, music, timing, ownMarks, fromLyrics } }) {
  const { click, ...options } = music;
  const bars = { grid: timing.grid, bar_starts: timing.barStarts };
  const parts = notes[0]?.voice && { part: chosenPart(), clef: undefined };
  return { ...choice, ...options, ...parts, ...fromLyrics, ...bars, notes, own_marks: ownMarks };
}

/** The same, for the take as it is at this moment. */
export async function wholeRequest() {
  const { choice, step } = state.version;
  await gridOf(state.take, { choice, step });
  return requestOf({ choice, step });
}

/** `beat` may have a fraction. Beyond its ends, the grid goes on evenly. */
export function timeOfBeat(beat) {
  const { beats } = state.grid;
  const n = clamp(Math.floor(beat), 0, beats.length - 2);
  return beats[n] + (beat - n) * (beats[n + 1] - beats[n]);
}

export function beatAt(time) {
  const { beats } = state.grid;
  const n = clamp(firstIndex(beats, (beat) => beat > time) - 1, 0, beats.length - 2);
  return n + (time - beats[n]) / (beats[n + 1] - beats[n]);
}

/** The bar in which a beat lies: its number from 0, and its first beat. */
export function barAround(beat) {
  const { bar_lines: lines, metre } = state.grid;
  const { count } = beatOf(metre);
  const known = Math.max(firstIndex(lines, (line) => line > beat) - 1, 0);
  const further = known === lines.length - 1 ? Math.floor((beat - lines[known]) / count) : 0;
  return { number: known + further, first: lines[known] + further * count };
}

/** The first beat of the next bar. */
export function lineAfter(beat) {
  const { number, first } = barAround(beat);
  let next = first + 1;
  while (barAround(next).number === number) next++;
  return barAround(next).first;
}

/** The points in a beat that can be told apart, with so many pixels in a second. */
export function pointsInBeat(pixels) {
  const { isCompound, quarters } = beatOf(state.grid.metre);
  const beatPixels = (pixels * 60 * quarters) / state.grid.tempo;
  return (isCompound ? [6, 3] : [4, 2]).find((count) => beatPixels / count >= MIN_SNAP_PX) ?? 1;
}

/** The nearest point of the grid, or the one that lies `steps` points from there. */
export function snapped(time, pixels, steps = 0) {
  if (!state.grid) return time;
  const count = pointsInBeat(pixels);
  return Math.max(timeOfBeat((Math.round(beatAt(time) * count) + steps) / count), 0);
}
