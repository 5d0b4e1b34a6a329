// The keys, the buttons and the fields that give commands.

import { isEnabled, move, resize, run } from "./commands.js";
import { $, $$ } from "./helpers.js";
import { state, watch } from "./state.js";

const ANYWHERE = { " ": "play", "Ctrl+z": "undo", "Ctrl+Shift+z": "redo", "Ctrl+y": "redo" };
const IN_THE_ROLL = {
  ArrowLeft: "previous",
  ArrowRight: "next",
  Home: "first",
  End: "last",
  Escape: "deselect",
  ArrowUp: "raise",
  ArrowDown: "lower",
  "Shift+ArrowUp": "raise-octave",
  "Shift+ArrowDown": "lower-octave",
  "Shift+ArrowLeft": "earlier",
  "Shift+ArrowRight": "later",
  "Alt+ArrowLeft": "end-earlier",
  "Alt+ArrowRight": "end-later",
  "Alt+Shift+ArrowLeft": "start-earlier",
  "Alt+Shift+ArrowRight": "start-later",
  s: "split",
  m: "merge",
  a: "add",
  Delete: "delete",
  Backspace: "delete",
  ",": "back",
  ".": "forward",
  "+": "zoom-in",
  "=": "zoom-in",
  "-": "zoom-out",
  0: "fit",
};

function keyName({ key, ctrlKey, metaKey, altKey, shiftKey }) {
  const isSymbol = /^[^a-z]$/i.test(key); // which some keyboards type with Shift
  const held = [(ctrlKey || metaKey) && "Ctrl", altKey && "Alt", shiftKey && !isSymbol && "Shift"];
  return [...held.filter(Boolean), key.length === 1 ? key.toLowerCase() : key].join("+");
}

addEventListener("keydown", (event) => {
  const { target } = event;
  const key = keyName(event);
  const ownKeys = key === " " ? "button, select, summary, [type=checkbox]" : "[type=number]";
  if (state.view !== "take" || target.matches(ownKeys)) return;
  const inTheRoll = target.closest("#viewport, #score, [data-command]");
  const name = ANYWHERE[key] ?? (inTheRoll && IN_THE_ROLL[key]);
  // Up and down scroll while no note is chosen, but Alt and left must never leave the page.
  if (name && (isEnabled(name) || event.altKey)) event.preventDefault();
  if (name) run(name);
});

const buttons = $$("[data-command]");
for (const button of buttons) {
  button.onclick = ({ detail: clicks }) => {
    run(button.dataset.command);
    if (clicks) $("#viewport").focus({ preventScroll: true }); // or Space would delete again
  };
}
// A button that is really disabled would drop the keyboard's focus.
watch(["notes", "selected", "time"], () => {
  for (const button of buttons) {
    button.setAttribute("aria-disabled", !isEnabled(button.dataset.command));
  }
});

function showChosenNote() {
  const note = state.notes[state.selected];
  $("#inspector").disabled = !note;
  for (const field of $("#inspector").elements) field.value = note?.[field.name] ?? "";
}

$("#inspector").onchange = ({ target: { name, valueAsNumber: value } }) => {
  const note = state.notes[state.selected];
  if (!note || !Number.isFinite(value)) showChosenNote();
  else if (name === "pitch") move(0, value - note.pitch);
  else resize(name, value);
};
watch(["notes", "selected"], showChosenNote);
