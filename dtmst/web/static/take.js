// A recording and its transcriptions. The page holds them, so the server may forget or restart.

import { call, following, send } from "./api.js";
import { haveSameValues } from "./helpers.js";
import { wavFile } from "./microphone.js";
import { state, update } from "./state.js";
import { Version } from "./version.js";

const SENDING_SHARE = 0.3; // of an upload's time; decoding takes the rest

export const randomKey = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);

export const stemOf = (name) => name.replace(/(?<=.)\.[^.]*$/, "");

export class Take {
  key = randomKey(); // in the browser's store
  id = null; // on the server
  versions = [];
  version = null;
  waveform = [];
  warnings = [];
  tracks = 1; // of audio in its file
  music = {}; // what is known before there are notes: the click's tempo and metre
  words = {}; // the text of the lyrics, and their language
  isCopy = false; // of a take that another tab has changed at the same moment
  #uploading = null;
  #requests = 0; // that are under way
  #isClosed = false;

  /** `sound` is a file in a list. With `rate`, it is a list of blobs of the microphone's samples. */
  constructor({ name, sound, rate = null, ...others }) {
    Object.assign(this, { name, sound, rate, isSoundInAFile: !rate }, others);
  }

  get file() {
    return this.rate ? wavFile(this.sound, this.rate, this.name) : this.sound[0];
  }

  get stem() {
    return stemOf(this.name);
  }

  get path() {
    return `recordings/${this.id}`;
  }

  /** For the routes that give the sound. */
  get trackQuery() {
    const track = this.version?.choice.track;
    return track ? `?track=${track}` : "";
  }

  /** What is in no file of the user's, in words. */
  get unsaved() {
    const hasEdits =
      this.version?.hasUnsavedEdits || this.versions.some((each) => each.hasUnsavedNotes);
    return [!this.isSoundInAFile && "your recording", hasEdits && "your edits"].filter(Boolean);
  }

  /** Whoever asks while an upload is under way shares it. */
  upload(signal, showProgress = () => {}) {
    this.#uploading ??= this.#upload(signal, showProgress).finally(() => (this.#uploading = null));
    return this.#uploading;
  }

  async #upload(signal, showProgress) {
    const ticket = randomKey();
    const path = `recordings?${new URLSearchParams({ name: this.name, ticket })}`;
    const sending = send(path, this.file, signal, (share) => showProgress(SENDING_SHARE * share));
    const showDecoding = (share) => showProgress(SENDING_SHARE + (1 - SENDING_SHARE) * share);
    const { id, warnings } = await following(() => `tickets/${ticket}`, showDecoding, sending);
    Object.assign(this, { id, warnings });
    await this.showSound();
  }

  /** Fetches the waveform of the track on show. Another track may be longer, too. */
  async showSound() {
    const query = this.trackQuery;
    const waveform = new Uint8Array(await call(`${this.path}/waveform${query}`, {}, "arrayBuffer"));
    const { duration, tracks } = await call(this.path);
    if (query !== this.trackQuery) return;
    Object.assign(this, { waveform, duration, tracks });
    if (state.view === "take" && state.take === this) update({ waveform, duration });
  }

  /** GET without `content`, and POST with it. The recording is uploaded if the server lacks it. */
  async ask(...request) {
    this.#requests++;
    try {
      return await this.#ask(...request);
    } finally {
      this.#requests--;
      if (this.#isClosed) this.close();
    }
  }

  async #ask(route, content, { signal, kind, showProgress } = {}) {
    const body = content instanceof Blob ? content : JSON.stringify(content);
    const once = () => {
      const answer = call(
        this.path + route,
        { signal, ...(content && { method: "POST", body }) },
        kind,
      );
      return showProgress ? following(() => this.path, showProgress, answer) : answer;
    };
    const { id } = this;
    try {
      if (id) return await once();
    } catch (error) {
      if (error.status !== 404) throw error;
    }
    if (id === this.id) await this.upload();
    return once();
  }

  /** To name the system that listening has chosen is to make the same choice. */
  #known(choice) {
    const named = ({ choice, source }) => ({ system: state.info.sources[source], ...choice });
    const isSame = (version) => haveSameValues(version.choice, choice);
    return (
      this.versions.find(isSame) ??
      this.versions.find((each) => haveSameValues(named(each), choice))
    );
  }

  /** It takes over the tempo, metre and key that the user has given so far. */
  async versionFor(choice, signal, showProgress) {
    let version = this.#known(choice);
    if (!version) {
      const answer = await this.ask("/transcription", choice, { signal, showProgress });
      version = this.#known(choice) ?? Version.of(choice, answer, this.music); // another tab's
      if (!this.versions.includes(version)) this.versions.push(version);
    }
    if (this.version) version.adopt(this.version.step, this.version.inAFile);
    return version;
  }

  /** If this fails, the server deletes the recording by itself later. */
  release() {
    if (this.id) call(this.path, { method: "DELETE", keepalive: true }, "text").catch(() => {});
    this.id = null;
  }

  /** The server may forget the recording once it has answered all that is asked of it. */
  close() {
    this.#isClosed = true;
    setTimeout(() => this.#requests || this.release()); // an answer may lead to the next request
  }
}
