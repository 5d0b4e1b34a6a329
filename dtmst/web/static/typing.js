// Fields that show a value of the take, and in which the user may type another.

import { dismiss, tell } from "./notices.js";

/** The field whose text has not been taken yet. */
export let typing = null;
const takers = new Map(); // for each part of the page: what takes a field's value

const takerOf = (field) => [...takers].find(([part]) => part.contains(field))?.[1];

/** Its text is the take's, so what can be undone there is an edit of the take. */
export const mirrorsTheTake = (field) => field !== typing && Boolean(takerOf(field));

export const refuse = (text) => tell("field", text, {}, "alert");

export function abandonTyping() {
  typing = null;
}

export function finishTyping() {
  const field = typing;
  if (!field) return;
  typing = null;
  dismiss("field");
  takerOf(field)(field);
}

/** `take` gets a field of this part of the page once the user has changed it, and is done. */
export function whenEntered(part, take) {
  takers.set(part, take);
  part.addEventListener("input", ({ target }) => {
    if (target !== typing) finishTyping();
    typing = target;
  });
  for (const type of ["change", "focusout"]) {
    part.addEventListener(type, ({ target }) => target === typing && finishTyping());
  }
}

// The browser has one history for all fields, and its undo counts as typing in the one it reaches.
addEventListener("beforeinput", (event) => {
  const { inputType, target } = event;
  const isElsewhere = target !== document.activeElement || mirrorsTheTake(target);
  if (inputType.startsWith("history") && isElsewhere) event.preventDefault();
});
