// The fields for the tempo, the metre and the key. What the user gives there is a fact.

import { beatOf, gridOf } from "./grid.js";
import { $, element, haveSameValues } from "./helpers.js";
import { addControls, readControls, writeControls } from "./options.js";
import { selecting, showVersion, state, update, watch } from "./state.js";

export const METRES = "2/2 3/2 2/4 3/4 4/4 5/4 6/4 3/8 5/8 6/8 7/8 9/8 12/8".split(" ");
const TONICS = {
  major: "C C# Db D Eb E F F# Gb G Ab A Bb B",
  minor: "C C# D D# Eb E F F# G G# A Bb B",
};
let typing = null; // the field whose text has not been taken yet

const withSigns = (key) => key.replace("#", "♯").replace(/(?<=^.)b/, "♭");
const metreOnShow = () => state.version.step.music.metre ?? state.grid?.metre ?? "4/4";

/** The field counts the score's beats, and the server quarter notes. */
function showFields() {
  if (state.view !== "take") return;
  const [{ music }, { grid }] = [state.version.step, state];
  const { sign, quarters } = beatOf(metreOnShow());
  const tempo = music.tempo && Number((music.tempo / quarters).toFixed(2));
  const text = typing?.value;
  writeControls("#music", { ...music, tempo });
  if (typing) typing.value = text;
  $("#beat").textContent = sign;
  $("#click").parentElement.hidden = !music.tempo;
  const found = grid && {
    tempo: Math.round(grid.tempo / quarters),
    metre: grid.metre,
    key: withSigns(grid.keys[0].key),
  };
  const estimate = (name) =>
    found && (name === "key" || !music[name]) ? `${found[name]} (auto)` : "auto";
  $("#tempo").placeholder = estimate("tempo");
  for (const name of ["metre", "key"]) $(`#${name} option`).textContent = estimate(name);
}

/** The number in the field stays as it was typed, and so counts the beats of a new metre. */
function takeFields() {
  const { version, selection, selected } = state;
  const { music: old } = version.step;
  const { click, tempo: typed, ...music } = readControls("#music");
  const metre = music.metre ?? metreOnShow();
  const { quarters } = beatOf(metre);
  const isNewTempo = typing?.name === "tempo";
  const tempo = isNewTempo || music.metre !== old.metre ? typed * quarters : old.tempo;
  typing = null;
  if (tempo) music.tempo = tempo;
  if (tempo && click) Object.assign(music, { click, metre });
  if (tempo && isNewTempo && quarters !== 1) music.metre = metre; // or an estimate might recount it
  if (!haveSameValues(music, old)) version.edit(version.retimed(music));
  showVersion(version, selecting(selection, selected));
}

$("#music").oninput = ({ target }) => target.type === "number" && (typing = target);
$("#music").onchange = takeFields;
$("#music").addEventListener("focusout", () => typing && takeFields());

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
