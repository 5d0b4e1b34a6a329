// Messages on the page, and the signs that work is going on.

import { $, element } from "./helpers.js";

const STALL_MS = 4000; // a bar that stands still for so long would pass for a crash
const shown = new Map();
const running = new Map();

export function dismiss(...topics) {
  for (const topic of topics) {
    shown.get(topic)?.remove();
    shown.delete(topic);
  }
}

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
export const cancelWork = (topic) => running.get(topic)?.abort();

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

/** Runs `work(signal, showProgress)` with a Cancel button. It cancels older work on its topic. */
export async function whileBusy(topic, text, work) {
  cancelWork(topic);
  const control = new AbortController();
  const { showProgress, remove } = busyNotice(text, () => control.abort());
  running.set(topic, control);
  try {
    const result = await work(control.signal, showProgress);
    control.signal.throwIfAborted();
    return result;
  } finally {
    remove();
    if (running.get(topic) === control) running.delete(topic);
  }
}
