// One way to transcribe a take, with its notes and the history of their edits.

import { arranged } from "./edits.js";

const STORED_STEPS = 30; // of the history, on either side of the present
const NEED_A_NEW_GRID = ["tempo", "metre", "click"];

function curveOf({ times, pitches, voices }, tuning = 440) {
  const shift = 12 * Math.log2(440 / tuning); // the notes are numbered from the tuning
  const line = (voice, each) => ({ voice, pitches: each.map((pitch) => pitch && pitch + shift) });
  const lines = voices ? Object.entries(voices) : [[undefined, pitches]];
  return { times, lines: lines.map((each) => line(...each)) };
}

/**
 * A step of the history has `notes`, the user's `music` (tempo, metre, key and so on), and a
 * `timing`: the notes from which the grid is estimated, and the times at which bars start.
 * With lyrics, it also has their `lineStarts`.
 * Steps share a timing, and so its grid, until the user asks for another.
 */
export class Version {
  /** `work` is what `toStore` gave. */
  constructor(work, curve) {
    Object.assign(this, work, { curve });
  }

  static of(choice, { notes: found, pitch_curve, source, heard, remarks }) {
    const notes = arranged(found);
    const steps = [{ notes, music: {}, timing: { notes, barStarts: [] } }];
    const result = { choice, source, heard, remarks, found: notes, untouched: new Set(notes) };
    return new Version({ ...result, steps, position: 0 }, curveOf(pitch_curve, choice.tuning));
  }

  toStore() {
    const { curve, steps, position, ...others } = this;
    const first = Math.max(position - STORED_STEPS, 0);
    const kept = steps.slice(first, position + STORED_STEPS);
    return { ...others, steps: kept, position: position - first };
  }

  get step() {
    return this.steps[this.position];
  }

  get notes() {
    return this.step.notes;
  }

  get isChoir() {
    return this.source === "choir" || Boolean(this.notes[0]?.voice);
  }

  get isEdited() {
    return this.notes !== this.found;
  }

  /** `inAFile` are the notes as they were last downloaded, or as they came from a file. */
  get hasUnsavedEdits() {
    return this.isEdited && this.notes !== this.inAFile;
  }

  /** One step of undo. */
  edit(changes) {
    const step = { ...this.step, ...changes };
    this.steps.splice(++this.position, Infinity, step);
  }

  /** The same, with a grid that is estimated anew from the notes as they then are. */
  editAndEstimate(changes) {
    const { barStarts } = this.step.timing;
    this.edit({ ...changes, timing: { notes: changes.notes ?? this.notes, barStarts } });
  }

  /** The changes that give a step this music and these bar starts, and move no more than needed. */
  retimed(music, barStarts = this.step.timing.barStarts) {
    const { music: old, timing } = this.step;
    if (NEED_A_NEW_GRID.some((name) => music[name] !== old[name])) {
      return { music, timing: { notes: this.notes, barStarts } };
    }
    if (`${barStarts}` === `${timing.barStarts}`) return { music };
    return { music, timing: { notes: timing.notes, estimate: timing.estimate, barStarts } };
  }

  /** What the user has said of the music holds for every way to transcribe it. */
  adopt({ music, timing: { barStarts } }) {
    this.steps[this.position] = { ...this.step, ...this.retimed(music, barStarts) };
  }

  /** -1 is undo, and 1 is redo. */
  canTravel(direction) {
    return this.position + direction in this.steps;
  }

  travel(direction) {
    if (this.canTravel(direction)) this.position += direction;
  }
}
