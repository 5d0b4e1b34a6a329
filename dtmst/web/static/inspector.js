// The fields under the piano roll, which show the selected note and take exact values.

import { commit, move, moveToVoice, resize } from "./editing.js";
import { hasSyllable, HIGHEST, limitsOf, LOWEST, withLineStart, withLyric } from "./edits.js";
import { $, counted } from "./helpers.js";
import { namedPitch, pitchName } from "./pitch.js";
import { choose, chosenNote } from "./selection.js";
import { state, watch } from "./state.js";
import { abandonTyping, finishTyping, refuse, typing, whenEntered } from "./typing.js";
import "./voices.js"; // first, since the field must offer a voice before it can show it

const inspector = $("#inspector");
const fields = inspector.elements;

function showChosenNote() {
  const [note, count] = [chosenNote(), state.selection.length];
  inspector.disabled = !note;
  for (const field of fields) {
    const value = note && field.name === "pitch" ? pitchName(note.pitch) : note?.[field.name];
    if (field.type === "checkbox") field.checked = Boolean(value);
    else if (field !== typing) field.value = value ?? "";
    field.disabled = count > 1 && !["pitch", "voice"].includes(field.name);
  }
  fields.starts_line.disabled ||= !note || !hasSyllable(note);
  $("#count").textContent = count > 1 ? `${counted(count, "note")} selected` : "";
  const hasWords = state.notes.some((each) => each.lyric);
  fields.lyric.parentElement.hidden = state.sheet !== "lyrics" && !hasWords;
  fields.starts_line.parentElement.hidden = !hasWords;
}

function setPitch({ value }, note) {
  const pitch = namedPitch(value, note.pitch);
  if (pitch >= LOWEST && pitch <= HIGHEST) return move(0, pitch - note.pitch);
  const advice = "Type a name from C0 to G9, such as F#4, Bb3 or A4 +20, or a MIDI number.";
  refuse(`“${value}” is no pitch. ${advice}`);
}

function setTime({ name: edge, valueAsNumber: time }, { onset, offset }) {
  const [earliest, latest] = limitsOf(state.notes, state.selected, edge, state.duration);
  if (time >= earliest && time <= latest) return resize(edge, time);
  const [label, crossing] =
    edge === "onset"
      ? ["Start", time >= offset && `The Start must come before the End, at ${offset} s.`]
      : ["End", time <= onset && `The End must come after the Start, at ${onset} s.`];
  const range = `This note has room for its ${label} from ${earliest} to ${latest} s.`;
  refuse(crossing ? `${crossing} ${range}` : range);
}

const SETTERS = {
  pitch: setPitch,
  onset: setTime,
  offset: setTime,
  voice: ({ value }) => moveToVoice(value),
  lyric: ({ value }) => commit(withLyric(state.notes, state.selected, value.trim())),
  starts_line: ({ checked }) => commit(withLineStart(state.notes, state.selected, checked)),
};

whenEntered(inspector, (field) => {
  if (chosenNote()) SETTERS[field.name](field, chosenNote());
  showChosenNote();
});

// Enter goes on to the next syllable, and from any other field back to the notes.
inspector.onkeydown = ({ key, target, isComposing }) => {
  if (key === "Tab" && !isComposing) finishTyping(); // a first syllable adds a field to go to
  if (isComposing || !["Enter", "Escape"].includes(key) || target === fields.voice) return;
  if (key === "Enter") finishTyping();
  else abandonTyping();
  showChosenNote();
  if (key === "Escape" || target !== fields.lyric)
    return $("#viewport").focus({ preventScroll: true });
  choose(state.selected + 1);
  target.select();
};

watch(["notes", "selection", "grid", "sheet"], showChosenNote);
