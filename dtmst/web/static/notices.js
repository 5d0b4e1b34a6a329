// Messages on the page, and the sign that work is going on.

import { $, element } from "./helpers.js";

const shown = new Map();
let current = null;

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
  const notice = element("div", { className: "notice" }, element("p", {}, text), ...buttons, close);
  notice.setAttribute("role", role);
  shown.set(topic, notice);
  $("#notices").append(notice);
}

export function complain(topic, what, error, actions = {}) {
  if (error.name === "AbortError") return;
  tell(topic, `${what}: ${error.message.replace(/\.$/, "")}.`, actions, "alert");
}

export function cancelWork() {
  current?.abort();
}

/** Runs `work(signal, showProgress)` with a Cancel button. Newer work cancels older. */
export async function whileBusy(text, work) {
  cancelWork();
  const control = (current = new AbortController());
  const bar = $("#busy progress");
  $("#busy").hidden = false;
  $("#busy p").textContent = text;
  bar.removeAttribute("value");
  try {
    const result = await work(
      control.signal,
      (share) => current === control && (bar.value = share),
    );
    control.signal.throwIfAborted();
    return result;
  } finally {
    if (current === control) {
      current = null;
      $("#busy").hidden = true;
    }
  }
}

export const isBusy = () => current !== null;

$("#busy button").onclick = cancelWork;
