// A recording and its transcriptions. The page holds them, so the server may forget or restart.

import { call } from "./api.js";

const PROGRESS_MS = 700;

/** One choice of system, mode and sensitivity, with its notes and their edits. */
class Version {
  #steps;
  #position = 0;
  #kept = new Set();

  constructor(choice, { notes, pitch_curve, source, remarks }) {
    this.choice = choice;
    this.source = source;
    this.remarks = remarks;
    this.curve = pitch_curve;
    this.original = new Set(notes);
    this.#steps = [notes];
  }

  get notes() {
    return this.#steps[this.#position];
  }

  get isEdited() {
    return this.#position > 0;
  }

  get canRedo() {
    return this.#position < this.#steps.length - 1;
  }

  get hasUnsavedEdits() {
    return this.isEdited && !this.#kept.has(this.notes);
  }

  markSaved(notes) {
    this.#kept.add(notes);
  }

  edit(notes) {
    this.#steps.splice(++this.#position, Infinity, notes);
  }

  /** Undoes with -1, and redoes with 1. */
  step(direction) {
    if (this.#steps[this.#position + direction]) this.#position += direction;
  }
}

export class Take {
  versions = new Map();
  version = null;
  #uploading = null;

  /** A take from the microphone is in no file of the user's until they save it. */
  constructor(file, { isSung = false } = {}) {
    this.file = file;
    this.isSung = isSung;
    this.isSaved = !isSung;
  }

  get path() {
    return `recordings/${this.id}`;
  }

  get hasUnsavedEdits() {
    return [...this.versions.values()].some((version) => version.hasUnsavedEdits);
  }

  async upload(signal) {
    const path = `recordings?${new URLSearchParams({ name: this.file.name })}`;
    const { id, duration, warnings } = await call(path, {
      method: "POST",
      body: this.file,
      signal,
    });
    Object.assign(this, { id, duration, warnings });
  }

  /** GET without `content`, and POST with it. */
  async ask(route, content, { signal, kind } = {}) {
    const options = { signal, ...(content && { method: "POST", body: JSON.stringify(content) }) };
    const { id } = this;
    try {
      return await call(this.path + route, options, kind);
    } catch (error) {
      if (error.status !== 404) throw error;
    }
    if (id === this.id) this.#uploading ??= this.upload().finally(() => (this.#uploading = null));
    await this.#uploading;
    return call(this.path + route, options, kind);
  }

  async versionFor(choice, signal, showProgress) {
    const key = JSON.stringify(choice);
    if (!this.versions.has(key)) {
      const show = ({ progress }) => progress && showProgress(progress);
      const polling = setInterval(() => call(this.path).then(show, () => {}), PROGRESS_MS);
      try {
        const result = await this.ask("/transcription", choice, { signal });
        this.versions.set(key, new Version(choice, result));
      } finally {
        clearInterval(polling);
      }
    }
    return this.versions.get(key);
  }

  /** If this fails, the server deletes the recording by itself later. */
  release() {
    if (this.id) call(this.path, { method: "DELETE", keepalive: true }, "text").catch(() => {});
  }
}
