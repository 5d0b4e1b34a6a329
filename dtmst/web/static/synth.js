// The notes as sound. Each is struck and then held, so that repeated ones are told apart.

import { state } from "./state.js";

const PARTIALS = [0, 1, 0.5, 0.3, 0.15];
const AUDITION_S = 0.25;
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

export function strike({ pitch, velocity = 90, voice }, inSeconds, forSeconds) {
  const start = context.currentTime + inSeconds;
  const frequency = (state.version.choice.tuning ?? 440) * 2 ** ((pitch - 69) / 12);
  const tone = new OscillatorNode(context, { periodicWave: wave, frequency });
  const envelope = new GainNode(context, { gain: 0 });
  const level = (0.1 + (0.25 * velocity) / 127) / (voice ? 2 : 1); // four at once must not clip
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

export function audition(note) {
  if (state.playing) return;
  wake();
  hush();
  strike(note, 0, AUDITION_S);
}
