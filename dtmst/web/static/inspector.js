// The fields under the piano roll, which show the selected note and take exact values.

import { commit, move, moveToVoice, resize } from "./editing.js";
import { HIGHEST, LOWEST, withLyric } from "./edits.js";
import { $, capitalised, counted, VOICES } from "./helpers.js";
import { dismiss, tell } from "./notices.js";
import { namedPitch, pitchName } from "./pitch.js";
import { choose, chosenNote } from "./selection.js";
import { state, watch } from "./state.js";

const inspector = $("#inspector");
const fields = inspector.elements;
let typing = null; // the field whose text has not been taken yet

function showChosenNote() {
  const [note, count] = [chosenNote(), state.selection.length];
  inspector.disabled = !note;
  for (const field of fields) {
    const value = note && field.name === "pitch" ? pitchName(note.pitch) : note?.[field.name];
    if (field !== typing) field.value = value ?? "";
    field.disabled = count > 1 && !["pitch", "voice"].includes(field.name);
  }
  $("#count").textContent = count > 1 ? `${counted(count, "note")} selected` : "";
  fields.lyric.parentElement.hidden =
    state.sheet !== "lyrics" && !state.notes.some((each) => each.lyric);
}

function setPitch(text, note) {
  const pitch = namedPitch(text, note.pitch);
  if (pitch >= LOWEST && pitch <= HIGHEST) return move(0, pitch - note.pitch);
  const advice = "Type a name from C0 to G9, such as F#4, Bb3 or A4 +20, or a MIDI number.";
  tell("field", `“${text}” is no pitch. ${advice}`, {}, "alert");
}

function take({ name, value, valueAsNumber }) {
  const note = chosenNote();
  typing = null;
  dismiss("field");
  if (note && name === "pitch") setPitch(value, note);
  else if (note && name === "voice") moveToVoice(value);
  else if (note && name === "lyric") commit(withLyric(state.notes, state.selected, value.trim()));
  else if (note && Number.isFinite(valueAsNumber)) resize(name, valueAsNumber);
  showChosenNote();
}

inspector.oninput = ({ target }) => (typing = target);
inspector.onchange = ({ target }) => target === typing && take(target);
inspector.addEventListener("focusout", ({ target }) => target === typing && take(target));

// Enter goes on to the next syllable, and from any other field back to the notes.
inspector.onkeydown = ({ key, target, isComposing }) => {
  if (isComposing || !["Enter", "Escape"].includes(key) || target === fields.voice) return;
  if (key === "Enter" && target === typing) take(target);
  typing = null;
  showChosenNote();
  if (key === "Escape" || target !== fields.lyric)
    return $("#viewport").focus({ preventScroll: true });
  choose(state.selected + 1);
  target.select();
};

fields.voice.append(...VOICES.map((voice) => new Option(capitalised(voice), voice)));
watch(["notes", "selection", "grid", "sheet"], showChosenNote);
