// Pitches by name. C4 is middle C.

import { clamp } from "./helpers.js";
import { state } from "./state.js";

const FIFTHS = "FCGDAEB";
const STEPS = { C: 0, D: 2, E: 4, F: 5, G: 7, A: 9, B: 11 };
const SIGNS = { "": 0, "#": 1, "♯": 1, b: -1, B: -1, "♭": -1 };
const NAME = /^([a-g])([#♯b♭]?)(\d)?\s*(?:([+-]\d+(?:\.\d+)?)\s*(?:¢|c|cents?)?)?$/i;

export const signed = (value) => `${value < 0 ? "−" : "+"}${Math.abs(value)}`;

/** A grid from an older store has only its list of keys. */
export const mainKeyOf = (grid) => grid?.key ?? grid?.keys?.[0].key;

/** On the line of fifths, where C is 0: the flattest of the twelve names that suit a key. */
function flattestIn(key) {
  const [, step, sign, mode] = /^(.)([#b]?) (.*)/.exec(key);
  const tonic = FIFTHS.indexOf(step) - 1 + 7 * SIGNS[sign];
  return clamp(tonic - (mode === "minor" ? 5 : 3), -6, -1); // which leaves out C♭ and E♯
}

/** Spelt to suit the take's key, and with cents unless the pitch is a whole semitone. */
export function pitchName(pitch) {
  const given = state.view === "take" ? state.version.step.music.key : undefined;
  const flattest = flattestIn(given ?? mainKeyOf(state.grid) ?? "C major");
  const semitone = Math.round(pitch);
  const cents = Math.round(100 * (pitch - semitone));
  const place = flattest + ((7 * semitone - flattest) % 12);
  const sign = place < -1 ? "♭" : place > 5 ? "♯" : "";
  const name = `${FIFTHS[(place + 8) % 7]}${sign}${Math.floor(semitone / 12) - 1}`;
  return cents ? `${name} ${signed(cents)}¢` : name;
}

/** From a name or a MIDI number, or else NaN. A name without its octave takes the one `near`. */
export function namedPitch(text, near) {
  const match = NAME.exec(text.trim().replace("−", "-"));
  if (!match) return text.trim() ? Number(text) : NaN;
  const [, step, sign, octave, cents = 0] = match;
  const inOctave = STEPS[step.toUpperCase()] + SIGNS[sign];
  const octaves = octave ? Number(octave) + 1 : Math.round((near - inOctave) / 12);
  return 12 * octaves + inOctave + cents / 100;
}
