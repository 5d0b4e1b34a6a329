// Messages on the page, and the work that is under way.

import { $, element, sleep } from "./helpers.js";

const STALL_MS = 4000; // a bar that stands still for so long would pass for a crash
const shown = new Map();
const running = new Map(); // by topic, in the order of the queue

export function dismiss(...topics) {
  for (const topic of topics) {
    shown.get(topic)?.remove();
    shown.delete(topic);
  }
}

export const dismissAll = (spared = []) =>
  dismiss(...[...shown.keys()].filter((topic) => !spared.includes(topic)));

export const isShown = (topic) => shown.has(topic);

/** A notice replaces the last one on its topic. `actions` are functions, by their labels. */
export function tell(topic, text, actions = {}, role = "status") {
  dismiss(topic);
  const buttons = Object.entries(actions).map(([label, onclick]) =>
    element("button", { onclick }, label),
  );
  const close = element("button", { onclick: () => dismiss(topic) }, "Close");
  const words = element("p", {}, text);
  const notice = element("div", { className: "notice", role }, words, ...buttons, close);
  shown.set(topic, notice);
  $("#notices").append(notice);
}

export function complain(topic, what, error, actions = {}) {
  if (error.name === "AbortError") return;
  tell(topic, `${what}: ${error.message.replace(/\.$/, "")}.`, actions, "alert");
}

export const isBusy = (topic) => running.has(topic);
export const cancelWork = (topic) => running.get(topic)?.control.abort();

const changes = () => [...running.values()].filter(({ onlyReads }) => !onlyReads);
export const isChanging = () => changes().length > 0;

/** For a take that is left. A download that has its notes goes on. */
export function cancelChanges() {
  for (const { control } of changes()) control.abort();
}

function busyNotice(text, cancel) {
  const notice = $("#busy").content.firstElementChild.cloneNode(true);
  const [words, bar, figures, button] = notice.children;
  const started = performance.now();
  let [done, movedAt] = [0, started];
  const draw = () => {
    const now = performance.now();
    if (done && now - movedAt < STALL_MS) bar.value = done;
    else bar.removeAttribute("value");
    const seconds = `${Math.round((now - started) / 1000)} s`;
    figures.textContent = done ? `${Math.floor(99 * done)} % · ${seconds}` : seconds;
  };
  const showProgress = (share, newText) => {
    if (newText) words.textContent = newText;
    if (share > done) [done, movedAt] = [share, performance.now()];
    draw();
  };
  const ticking = setInterval(draw, 1000);
  showProgress(0, text);
  button.onclick = cancel;
  $("#notices").prepend(notice);
  const remove = () => {
    clearInterval(ticking);
    notice.remove();
  };
  return { showProgress, remove };
}

/** Runs `work(signal, showProgress)` with a Cancel button, in place of older work on its topic. */
export async function whileBusy(topic, text, work, { onlyReads = false } = {}) {
  const [older, control] = [running.get(topic), new AbortController()];
  const { signal } = control;
  const { showProgress, remove } = busyNotice(text, () => control.abort());
  const cancelled = new Promise((_, reject) => (signal.onabort = () => reject(signal.reason)));
  const job = { control, onlyReads };
  cancelWork(topic);
  running.set(topic, job);
  if (older) older.successor = job;
  try {
    job.outcome = Promise.race([work(signal, showProgress), cancelled]);
    const result = await job.outcome;
    signal.throwIfAborted();
    return result;
  } finally {
    remove();
    if (running.get(topic) === job) running.delete(topic);
  }
}

const succeeds = (job) =>
  job.outcome.then(
    () => true,
    () => Boolean(job.successor) && succeeds(job.successor),
  );

/** The work that has `signal` waits for the changes ahead of it, and fails if one of them does. */
export async function settled(signal) {
  const queue = [...running.values()];
  const place = queue.findIndex(({ control }) => control.signal === signal);
  const ahead = queue.slice(0, place).filter(({ onlyReads }) => !onlyReads);
  if (!ahead.length) return;
  const successes = await Promise.all(ahead.map(succeeds));
  await sleep(0); // their results go on show
  signal.throwIfAborted();
  if (successes.includes(false)) throw new Error("the change that it waited for was not made");
}

/** For work that makes something of the notes, and so needs those that the user has asked for. */
export function onceSettled(topic, text, work) {
  // A tap on a button need not end the typing in a field.
  if (document.activeElement.matches("input")) document.activeElement.blur();
  const waiting = (signal, showProgress) => settled(signal).then(() => work(signal, showProgress));
  return whileBusy(topic, text, waiting, { onlyReads: true });
}
