// The keys and the buttons that give commands.

import { isEnabled, run } from "./commands.js";
import { $, $$ } from "./helpers.js";
import { remembered } from "./preferences.js";
import { state, watch } from "./state.js";
import { mirrorsTheTake } from "./typing.js";

const ANYWHERE = {
  " ": "play",
  "Ctrl+z": "undo",
  "Ctrl+Shift+z": "redo",
  "Ctrl+y": "redo",
  "Ctrl+a": "select-all",
};
const IN_THE_ROLL = {
  ArrowLeft: "previous",
  ArrowRight: "next",
  Home: "first",
  End: "last",
  "Ctrl+ArrowUp": "voice-above",
  "Ctrl+ArrowDown": "voice-below",
  "Ctrl+Shift+ArrowLeft": "extend-back",
  "Ctrl+Shift+ArrowRight": "extend-on",
  "Shift+Home": "extend-to-first",
  "Shift+End": "extend-to-last",
  Escape: "deselect",
  ArrowUp: "raise",
  ArrowDown: "lower",
  "Shift+ArrowUp": "raise-octave",
  "Shift+ArrowDown": "lower-octave",
  "Shift+ArrowLeft": "earlier",
  "Shift+ArrowRight": "later",
  "Ctrl+ArrowLeft": "step-earlier",
  "Ctrl+ArrowRight": "step-later",
  "Alt+ArrowLeft": "end-earlier",
  "Alt+ArrowRight": "end-later",
  "Alt+Shift+ArrowLeft": "start-earlier",
  "Alt+Shift+ArrowRight": "start-later",
  p: "type-pitch",
  ...Object.fromEntries([..."123456789"].map((key) => [key, `voice-${key}`])),
  c: "type-chord",
  "Shift+c": "add-chord",
  n: "type-section",
  "Shift+n": "add-section",
  b: "bar",
  g: "snap",
  l: "loop",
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
  "Alt+ArrowUp": "taller",
  "Alt+ArrowDown": "flatter",
  0: "fit",
};
const TAKE_ALL_KEYS = "[type=number], [type=text], textarea, dialog *";
const TAKE_SPACE = "button, select, summary, [type=checkbox]";

function keyName({ key, ctrlKey, metaKey, altKey, shiftKey }) {
  const isSymbol = /^[^a-z]$/i.test(key); // which some keyboards type with Shift
  const held = [(ctrlKey || metaKey) && "Ctrl", altKey && "Alt", shiftKey && !isSymbol && "Shift"];
  return [...held.filter(Boolean), key.length === 1 ? key.toLowerCase() : key].join("+");
}

addEventListener("keydown", (event) => {
  const { target } = event;
  const key = keyName(event);
  const isUndo = ["undo", "redo"].includes(ANYWHERE[key]);
  const isTaken = target.matches(TAKE_ALL_KEYS) || (key === " " && target.matches(TAKE_SPACE));
  if (state.view !== "take" || (isTaken && !(isUndo && mirrorsTheTake(target)))) return;
  const inTheRoll = target.closest("#viewport, #score, #snap, [data-command]");
  const name = ANYWHERE[key] ?? (inTheRoll && IN_THE_ROLL[key]);
  // Up and down scroll while no note is chosen. But Alt and left must never leave the page, and
  // the browser's own undo would change a field that is out of sight.
  if (name && (isEnabled(name) || event.altKey || isUndo)) event.preventDefault();
  if (name) run(name);
  if (name === "select-all") $("#viewport").focus({ preventScroll: true });
});

const buttons = $$("[data-command]");
for (const button of buttons) {
  button.onclick = ({ detail: clicks }) => {
    if (clicks) $("#viewport").focus({ preventScroll: true }); // or Space would delete again
    run(button.dataset.command);
  };
}
// A button that is really disabled would drop the keyboard's focus.
watch(["notes", "selection", "time", "grid", "picked"], () => {
  for (const button of buttons) {
    button.setAttribute("aria-disabled", !isEnabled(button.dataset.command));
  }
});

watch(["loop"], () => ($("#loop").ariaPressed = Boolean(state.loop)));

remembered($("#snap"));
