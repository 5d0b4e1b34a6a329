// The fields for the tempo, the metre and the key. What the user gives there is a fact.

import { addStep } from "./editing.js";
import { beatOf, gridOf } from "./grid.js";
import { $, element, haveSameValues } from "./helpers.js";
import { tell } from "./notices.js";
import { addControls, readControls, writeControls } from "./options.js";
import { mainKeyOf } from "./pitch.js";
import { selecting, showVersion, state, update, watch } from "./state.js";
import { refuse, typing, whenEntered } from "./typing.js";

export const METRES = "2/2 3/2 2/4 3/4 4/4 5/4 6/4 3/8 5/8 6/8 7/8 9/8 12/8".split(" ");
const TONICS = {
  major: "C C# Db D Eb E F F# Gb G Ab A Bb B",
  minor: "C C# D D# Eb E F F# G G# A Bb B",
};

const withSigns = (key) => key.replace("#", "♯").replace(/(?<=^.)b/, "♭");
const inBeats = (tempo, quarters) => Number((tempo / quarters).toFixed(2));
const metreOnShow = () => state.version.step.music.metre ?? state.grid?.metre ?? "4/4";

/** A file may bring a metre or a key that is too rare for the list. */
function offer(list, value) {
  const isMissing = value && ![...list.options].some((option) => option.value === value);
  if (isMissing) list.append(new Option(withSigns(value), value));
}

/** The field counts the score's beats, and the server quarter notes. */
function showFields() {
  if (state.view !== "take") return;
  const [{ music }, { grid }] = [state.version.step, state];
  const { sign, quarters } = beatOf(metreOnShow());
  const tempo = music.tempo && inBeats(music.tempo, quarters);
  for (const name of ["metre", "key"]) offer($(`#${name}`), music[name]);
  const field = $("#music").contains(typing) ? typing : null;
  const text = field?.value;
  writeControls("#music", { chords: true, ...music, tempo });
  if (field) field.value = text;
  $("#beat").textContent = sign;
  $("#click").parentElement.hidden = !music.tempo;
  const found = grid && {
    tempo: Math.round(grid.tempo / quarters),
    metre: grid.metre,
    key: withSigns(mainKeyOf(grid)),
  };
  const estimate = (name) =>
    found && (name === "key" || !music[name]) ? `${found[name]} (auto)` : "auto";
  $("#tempo").placeholder = estimate("tempo");
  for (const name of ["metre", "key"]) $(`#${name} option`).textContent = estimate(name);
}

/** Nothing if a metre can have so many `beats` a minute, and else the limits in words. */
function objectionTo(beats, metre) {
  const { name, quarters } = beatOf(metre);
  const [slowest, fastest] = state.info.tempo_range.map((tempo) => tempo / quarters);
  if (beats >= slowest && beats <= fastest) return null;
  const range = `from ${Math.ceil(slowest)} to ${Math.floor(fastest)}`;
  return `In ${metre}, the tempo counts ${name} notes, ${range} a minute.`;
}

/** In quarter notes. With a new metre, the number in the field stays if it can, and else the speed. */
function tempoAfter(field, beats, metre) {
  const { tempo } = state.version.step.music;
  if (beats === undefined || !["tempo", "metre"].includes(field.name)) return beats && tempo;
  const [{ quarters }, objection] = [beatOf(metre), objectionTo(beats, metre)];
  if (!objection) return beats * quarters;
  tell(
    "field",
    `${objection} So your ${beats} is now ${inBeats(tempo, quarters)}, which is as fast.`,
  );
  return tempo;
}

/** Why the text of a field cannot be taken, if it cannot. */
function faultOf({ name, value, valueAsNumber, validity }) {
  if (name === "tempo" && (value || validity.badInput)) {
    return objectionTo(valueAsNumber, metreOnShow());
  }
  if (!validity.badInput && !validity.stepMismatch) return null;
  const { label, type, help } = state.info.options.music[name];
  return `${label} takes a ${type === "int" ? "whole number" : "number"}: ${help}.`;
}

function takeField(field) {
  const { version, selection, selected } = state;
  const fault = faultOf(field);
  if (fault) {
    refuse(fault);
    return showFields();
  }
  const { click, chords, tempo: beats, ...music } = readControls("#music");
  if (!chords) music.chords = false;
  const metre = music.metre ?? metreOnShow();
  const tempo = tempoAfter(field, beats, metre);
  if (tempo) music.tempo = tempo;
  if (tempo && click) Object.assign(music, { click, metre });
  // An estimated metre might change, and count the typed beats in another way.
  if (tempo && field.name === "tempo" && beatOf(metre).quarters !== 1) music.metre = metre;
  if (!haveSameValues(music, version.step.music)) addStep(version.retimed(music));
  showVersion(version, selecting(selection, selected));
}

whenEntered($("#music"), takeField);

async function showGrid() {
  const { take, version } = state;
  const { timing } = version.step;
  const grid = await gridOf(take, version).catch(() => null); // the score says what went wrong
  const isStillWanted = state.view === "take" && state.version.step.timing === timing;
  if (grid && isStillWanted && grid !== state.grid) update({ grid });
}

$("#metre").append(...METRES.map((metre) => new Option(metre)));
for (const [mode, tonics] of Object.entries(TONICS)) {
  const keys = tonics.split(" ").map((tonic) => `${tonic} ${mode}`);
  $("#key").append(
    element("optgroup", { label: mode }, ...keys.map((key) => new Option(withSigns(key), key))),
  );
}

watch(["version", "barOne"], () => state.view === "take" && showGrid());
watch(["version", "grid"], showFields);
watch(["info"], () =>
  addControls(state.info.options.music, ({ type }) =>
    type === "bool" ? "#download" : "#music-fields",
  ),
);
