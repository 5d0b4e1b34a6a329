// How far each note was sung from what was meant, and how that drifts over a take.

import { firstIndex, median } from "./helpers.js";

// These were set by hand.
const [SCOOP_SHARE, LONGEST_SCOOP_S] = [0.3, 0.2]; // a note's two ends do not count
const [FALL_SHARE, LONGEST_FALL_S] = [0.2, 0.1];
const VIBRATO_CENTS = 120; // frames further from the note's median are slips of the tracker
const [DRIFT_NOTES, DRIFT_SHARE] = [4, 0.025]; // on either side of a note, whichever is more

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The longest run of voiced frames. A note may also reach over the next one's consonant. */
function vowelOf({ onset, offset }, times, pitches) {
  let [first, longest] = [firstIndex(times, (time) => time >= onset), [0, 0]];
  for (let frame = first; times[frame] < offset; frame++) {
    if (!pitches[frame]) first = frame + 1;
    else if (frame + 1 - first > longest[1] - longest[0]) longest = [first, frame + 1];
  }
  const [length, frameS] = [longest[1] - longest[0], times[1] - times[0]];
  const frames = (share, seconds) => Math.floor(Math.min(share * length, seconds / frameS));
  return pitches.slice(
    longest[0] + frames(SCOOP_SHARE, LONGEST_SCOOP_S),
    longest[1] - frames(FALL_SHARE, LONGEST_FALL_S),
  );
}

/** From the note's semitone, in whichever octave it was sung. NaN where no voice is heard. */
function centsOf(note, times, pitches) {
  const voiced = vowelOf(note, times, pitches);
  const cents = voiced.map((each) => 100 * (each - Math.round(note.pitch)));
  const middle = cents.toSorted((a, b) => a - b)[cents.length >> 1];
  const centre = mean(cents.filter((each) => Math.abs(each - middle) < VIBRATO_CENTS));
  return centre - 1200 * Math.round(centre / 1200);
}

function around(values, n) {
  const reach = Math.max(DRIFT_NOTES, Math.round(DRIFT_SHARE * values.length));
  return values.slice(Math.max(n - reach, 0), n + reach + 1);
}

/** A running median, which no wrong note moves. The trend keeps it from flattening the ends. */
function driftOf(cents) {
  const half = cents.length >> 1;
  const steps = cents.slice(half).map((value, n) => (value - cents[n]) / half);
  const trend = half > DRIFT_NOTES ? median(steps) : 0;
  const level = cents.map((value, n) => value - trend * n);
  const medians = level.map((_, n) => median(around(level, n)));
  return medians.map((_, n) => mean(around(medians, n)) + trend * n);
}

/** For each note of the voice that can be measured: its `index`, `cents` and `drift`. */
export function intonationOf(notes, { times, lines }, voice) {
  const { pitches } = lines.find((line) => line.voice === voice) ?? lines[0];
  const rows = notes.flatMap((note, index) => {
    const cents = note.voice === voice ? centsOf(note, times, pitches) : NaN;
    return Number.isNaN(cents) ? [] : { note, index, cents };
  });
  const drift = driftOf(rows.map((row) => row.cents));
  return rows.map((row, n) => ({ ...row, drift: drift[n] }));
}
