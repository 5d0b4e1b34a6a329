// Runs on the audio thread, and only hands over samples, 16 bits each.

const BLOCK_S = 0.04;

class Handover extends AudioWorkletProcessor {
  #block = new Int16Array(Math.round(BLOCK_S * sampleRate));
  #length = 0;
  #firstFrame = Infinity; // of the take, on the context's clock

  constructor() {
    super();
    this.port.onmessage = ({ data: time }) => (this.#firstFrame = Math.round(time * sampleRate));
  }

  process([[samples = []]]) {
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
