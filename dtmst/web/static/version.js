// One way to transcribe a take, with its notes and the history of their edits.

import { arranged, overlap, uncut } from "./edits.js";
import { VOICES } from "./helpers.js";
import { withLinesOnNotes } from "./stored-work.js";

const STORED_STEPS = 30; // of the history, on either side of the present
const NEED_A_NEW_GRID = ["tempo", "metre", "click"];

// What a user can edit in a step. Each of these may be in a file while the others are not.
const ASPECTS = {
  notes: ({ notes }) => notes.map((n) => [n.onset, n.offset, n.pitch, n.voice, n.lyric]),
  lines: ({ notes }) => notes.filter((note) => note.starts_line).map((note) => note.onset),
  music: ({ music }) => [music.tempo, music.metre, music.key],
  bars: ({ timing }) => timing.barStarts,
  marks: ({ ownMarks }) => ownMarks,
};
const OF_THE_NOTES = ["notes", "lines"];
const OF_THE_TAKE = ["music", "bars", "marks"];
// Only a format that gives them back at their sung times holds the notes.
const HELD_BY = {
  mid: ["notes", "music"],
  json: ["notes", "lines", "music", "bars", "marks"],
  csv: ["notes"],
  textgrid: ["notes"],
  labels: ["notes"],
  musicxml: OF_THE_TAKE,
  pdf: OF_THE_TAKE,
  chordpro: ["marks"],
  lrc: ["lines"],
  ultrastar: ["lines"],
};

const contentOf = (step, aspect) => JSON.stringify(ASPECTS[aspect](step));
const contentsOf = (step, aspects) =>
  Object.fromEntries(aspects.map((aspect) => [aspect, contentOf(step, aspect)]));
const firstStep = (notes, music = {}) => ({ notes, music, timing: { notes, barStarts: [] } });

/** A step's `fromLyrics`, out of an answer of the server. */
export const labelsOf = ({ headings = [], given_chords = [] }) =>
  headings.length || given_chords.length ? { headings, given_chords } : undefined;

function curveOf({ times, pitches, voices }, tuning = 440) {
  const shift = 12 * Math.log2(440 / tuning); // the notes are numbered from the tuning
  const line = (voice, each) => ({ voice, pitches: each.map((pitch) => pitch && pitch + shift) });
  const lines = voices ? Object.entries(voices) : [[undefined, pitches]];
  return { times, lines: lines.map((each) => line(...each)) };
}

/**
 * A step of the history has `notes`, the user's `music` (tempo, metre, key and so on), and a
 * `timing`: the notes from which the grid is estimated, and the times at which bars start.
 * With lyrics, `placed` are the notes as they were before the user corrected any syllable, and
 * `fromLyrics` has the text's headings and chords. `ownMarks` are corrected chords and sections.
 * `voices` are the parts of a note file, if they are not among those that were heard.
 * Steps share a timing, and so its grid, until the user asks for another.
 * `inAFile` has each aspect as it was last downloaded, or as it came from a file.
 */
export class Version {
  /** `work` is what `toStore` gave. In the store's format 1, `inAFile` was a list of notes. */
  constructor({ cuts = [], ...work }, curve) {
    Object.assign(this, withLinesOnNotes(work), { curve });
    if (Array.isArray(work.inAFile)) this.inAFile = contentsOf(firstStep(work.inAFile), ["notes"]);
    for (const [piece, whole] of cuts) uncut.set(piece, whole);
  }

  /** `clickMusic` is the tempo and the metre of a click that the singer heard. They are no edit. */
  static of(choice, { notes: found, pitch_curve, source, heard, remarks }, clickMusic = {}) {
    const notes = arranged(found);
    const result = { choice, source, heard, remarks, found: notes, untouched: new Set(notes) };
    const work = { ...result, clickMusic, steps: [firstStep(notes, clickMusic)], position: 0 };
    return new Version(work, curveOf(pitch_curve, choice.tuning));
  }

  toStore() {
    const { curve, steps, position, ...others } = this;
    const first = Math.max(position - STORED_STEPS, 0);
    const kept = steps.slice(first, position + STORED_STEPS);
    const cuts = this.notes
      .filter((note) => uncut.has(note))
      .map((note) => [note, uncut.get(note)]);
    return { ...others, steps: kept, position: position - first, cuts };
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

  get #heardVoices() {
    return this.curve.lines.map((line) => line.voice).filter(Boolean);
  }

  /** From top to bottom. In work that was stored without `voices`, a file's parts became the four. */
  get voices() {
    const voices = this.step.voices ?? this.#heardVoices;
    return voices.length || !this.isChoir ? voices : VOICES;
  }

  #edited(aspects) {
    const unedited = firstStep(this.found, this.clickMusic);
    return aspects.filter((each) => contentOf(this.step, each) !== contentOf(unedited, each));
  }

  #hasUnsaved(aspects) {
    return this.#edited(aspects).some(
      (each) => contentOf(this.step, each) !== this.inAFile?.[each],
    );
  }

  get isEdited() {
    return this.hasEditedNotes || this.#edited(OF_THE_TAKE).length > 0;
  }

  get hasUnsavedEdits() {
    return this.hasUnsavedNotes || this.#hasUnsaved(OF_THE_TAKE);
  }

  /** These two leave out the music, the bars and the marks, which go along to the version on show. */
  get hasEditedNotes() {
    return this.#edited(OF_THE_NOTES).length > 0;
  }

  get hasUnsavedNotes() {
    return this.#hasUnsaved(OF_THE_NOTES);
  }

  /** What a file of this format holds of `step` is saved. `quantise` is the download's option. */
  markInFile(format, { step = this.step, quantise = false } = {}) {
    const held = new Set(format === "mid" && quantise ? OF_THE_TAKE : HELD_BY[format]);
    if (step.music.transpose && format !== "json") held.delete("notes");
    this.inAFile = { ...this.inAFile, ...contentsOf(step, [...held]) };
  }

  /** The notes before any edit. By them, our JSON file tells which of its notes were edited. */
  get notesAsHeard() {
    const unedited = this.notes.filter((note) => this.untouched.has(note));
    const isReplaced = (note) =>
      (this.isChoir ? !this.voices.includes(note.voice) : Boolean(note.voice)) ||
      unedited.some((each) => each.voice === note.voice && overlap(each, note) > 0);
    const others = this.found.filter((note) => !isReplaced(note));
    return arranged([...unedited, ...others]);
  }

  /**
   * One step of undo, from the server's answer for a file of the user's. So it is saved already.
   * A file that says nothing of the music leaves that as it is.
   */
  openNotes({ notes: read, edited = [], music = {}, grid, bar_starts: barStarts = [], ...rest }) {
    const [notes, mended] = [arranged(read), new Set(edited)];
    const hasMusic = Boolean(grid) || Object.keys(music).length > 0;
    // A grid that bar marks have moved cannot be moved back. It was most likely made for `found`.
    const timing = barStarts.length
      ? { notes: this.found, barStarts, grid }
      : { notes, barStarts, grid, estimate: grid };
    const { choice, own_marks: ownMarks, voices = [] } = rest;
    const fromLyrics = labelsOf(rest);
    const marks = (choice || ownMarks) && { ownMarks: ownMarks ?? undefined, fromLyrics };
    const wereHeard = voices.every((voice) => this.#heardVoices.includes(voice));
    const lines = { notes, placed: notes, voices: wereHeard ? undefined : voices };
    if (hasMusic) this.edit({ ...lines, music, timing, ...marks });
    else this.editAndEstimate(lines);
    const aspects = [...OF_THE_NOTES, ...(hasMusic ? ["music", "bars"] : [])];
    if (marks) aspects.push("marks");
    this.inAFile = { ...this.inAFile, ...contentsOf(this.step, aspects) };
    read.forEach((note, index) => mended.has(index) || this.untouched.add(note));
  }

  /** One step of undo. An edit that `continues` the last one shares its step. */
  edit(changes, continues = false) {
    const step = { ...this.step, ...changes };
    if (!continues) this.position++;
    this.steps.splice(this.position, Infinity, step);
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
  adopt({ music, ownMarks, timing: { barStarts } }, inAFile = {}) {
    this.steps[this.position] = { ...this.step, ownMarks, ...this.retimed(music, barStarts) };
    const saved = OF_THE_TAKE.map((aspect) => [aspect, inAFile[aspect]]);
    this.inAFile = { ...this.inAFile, ...Object.fromEntries(saved) };
  }

  /** -1 is undo, and 1 is redo. */
  canTravel(direction) {
    return this.position + direction in this.steps;
  }

  travel(direction) {
    if (this.canTravel(direction)) this.position += direction;
  }
}
