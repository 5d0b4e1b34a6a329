// The connection that turns samples into notes while the user sings. It may drop, and comes back.

const RETRY_MS = 2000;
const MAX_BACKLOG = 200; // blocks; a server that is further behind starts afresh from the present

export class LiveLink {
  #socket;
  #timer;
  #backlog = [];
  #isWaiting = false;
  #passed = 0; // samples, whether they were sent or not
  #start = null; // the sample at which this connection's clock began

  /** `onAnswer` gets times from the start of the take. `onDrop` gets a cause. */
  constructor(rate, onAnswer, onDrop) {
    Object.assign(this, { rate, onAnswer, onDrop });
    this.#connect();
  }

  #connect() {
    const url = new URL(`api/live?sample_rate=${this.rate}`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    this.#socket = new WebSocket(url);
    [this.#backlog, this.#isWaiting, this.#start] = [[], false, null];
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = () => this.#drop("the server does not answer");
  }

  #drop(cause) {
    this.close();
    this.#timer = setTimeout(() => this.#connect(), RETRY_MS);
    this.onDrop(cause);
  }

  #receive({ error, time, pitch, notes, pending_notes }) {
    if (error) return this.#drop(error);
    const shift = this.#start / this.rate;
    const shifted = (note) => ({ ...note, onset: note.onset + shift, offset: note.offset + shift });
    this.#isWaiting = false;
    this.onAnswer(time + shift, pitch, notes.map(shifted), pending_notes.map(shifted));
  }

  /** One message is under way at a time, so a busy server gets fewer and longer ones. */
  push(block) {
    if (this.#socket.readyState === WebSocket.OPEN) {
      this.#start ??= this.#passed;
      this.#backlog.push(block);
      if (!this.#isWaiting) this.#socket.send(new Blob(this.#backlog.splice(0)));
      this.#isWaiting = true;
      if (this.#backlog.length > MAX_BACKLOG) this.#drop("the server cannot keep up");
    }
    this.#passed += block.length;
  }

  close() {
    clearTimeout(this.#timer);
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }
}
