// The notes as sound. Each is struck and then held, so that repeated ones are told apart.

import { state } from "./state.js";
import { chosenPart } from "./voices.js";

const PARTIALS = [0, 1, 0.5, 0.3, 0.15];
const AUDITION_S = 0.25;
const CHORD_GAIN = 0.22; // of each of its tones, so that the melody stands out
const SOFT_GAIN = 0.2; // of the other voices, while one part is chosen
const sounding = new Set();
let context, wave;

/** A browser lets sound start only from a click or a key. */
export function wake() {
  context ??= new AudioContext();
  wave ??= context.createPeriodicWave(
    new Float32Array(PARTIALS.length),
    Float32Array.from(PARTIALS),
  );
  context.resume();
}

/** A chord's tones, to be played like notes. */
export const chordNotes = ({ pitches, onset }, offset) =>
  pitches.map((pitch) => ({ pitch, onset, offset, gain: CHORD_GAIN }));

function gainOf(voice) {
  if (!voice || voice === chosenPart()) return 1;
  const { length } = state.version.voices;
  return (chosenPart() ? SOFT_GAIN : 0.5) * Math.min(4 / length, 1); // so that they do not clip
}

export function strike(note, inSeconds, forSeconds) {
  const { pitch, velocity = 90, voice, gain = gainOf(voice) } = note;
  const start = context.currentTime + inSeconds;
  const frequency = (state.version.choice.tuning ?? 440) * 2 ** ((pitch - 69) / 12);
  const tone = new OscillatorNode(context, { periodicWave: wave, frequency });
  const envelope = new GainNode(context, { gain: 0 });
  const level = (0.1 + (0.25 * velocity) / 127) * gain;
  envelope.gain.setTargetAtTime(level, start, 0.002);
  envelope.gain.setTargetAtTime(0.6 * level, start + 0.01, 0.15);
  envelope.gain.setTargetAtTime(0, start + Math.max(forSeconds - 0.02, 0.02), 0.007);
  tone.connect(envelope).connect(context.destination);
  tone.onended = () => sounding.delete(envelope);
  tone.start(start);
  tone.stop(start + forSeconds + 0.05);
  sounding.add(envelope);
}

export function hush() {
  for (const { gain } of sounding) {
    gain.cancelScheduledValues(context.currentTime);
    gain.setTargetAtTime(0, context.currentTime, 0.007);
  }
}

export function audition(...notes) {
  if (state.playing) return;
  wake();
  hush();
  for (const note of notes) strike(note, 0, AUDITION_S * (note.gain ? 3 : 1));
}
