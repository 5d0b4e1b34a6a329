// Runs on the audio thread, and only hands over samples, 16 bits each.
// It is sent the time at which the take starts, and null when it ends.

const BLOCK_S = 0.04;
const SILENCE = new Float32Array(128); // for an input that pauses, or later notes would be early

class Handover extends AudioWorkletProcessor {
  #block = new Int16Array(Math.round(BLOCK_S * sampleRate));
  #length = 0;
  #firstFrame = Infinity; // of the take, on the context's clock

  constructor() {
    super();
    this.port.onmessage = ({ data: time }) => {
      if (time === null) this.#finish();
      else this.#firstFrame = Math.round(time * sampleRate);
    };
  }

  /** Messages keep their order, so the null comes after every sample. */
  #finish() {
    this.#firstFrame = Infinity;
    if (this.#length) this.port.postMessage(this.#block.slice(0, this.#length));
    this.port.postMessage(null);
  }

  process([[samples = SILENCE]]) {
    for (const sample of samples.slice(Math.max(this.#firstFrame - currentFrame, 0))) {
      this.#block[this.#length++] = Math.round(32767 * Math.max(-1, Math.min(sample, 1)));
      if (this.#length === this.#block.length) {
        this.port.postMessage(this.#block);
        this.#length = 0;
      }
    }
    return true;
  }
}

registerProcessor("handover", Handover);
