// A choir's voices wherever the page lists them, and the one part that the user has chosen.

import { $, capitalised, element } from "./helpers.js";
import { selecting, showVersion, state, watch } from "./state.js";

// Each is a class in the theme. A voice of that name has its own, and others take what is left.
const COLOURS = ["soprano", "alto", "tenor", "bass", "fifth", "sixth", "seventh", "eighth"];
const field = $("[name=part]");
let shown = "";

export function colourOf(voice) {
  if (!voice || COLOURS.includes(voice)) return voice ?? "";
  const { voices } = state.version;
  const left = COLOURS.filter((each) => !voices.includes(each));
  const place = voices.filter((each) => !COLOURS.includes(each)).indexOf(voice);
  return left[place % left.length] ?? "";
}

/** The score, the playback and the downloads follow it. Undefined stands for all voices. */
export const chosenPart = () => field.value || undefined;

function listVoices() {
  const { voices, notes } = state.version;
  const singing = voices.filter((voice) => notes.some((note) => note.voice === voice));
  if (shown === (shown = JSON.stringify([voices, singing]))) return;
  const option = (voice) => new Option(capitalised(voice), voice);
  const entry = (voice) => element("li", { className: colourOf(voice) }, capitalised(voice));
  const part = chosenPart();
  $("#legend").replaceChildren(...voices.map(entry));
  $("#inspector [name=voice]").replaceChildren(...voices.map(option));
  field.replaceChildren(new Option("All voices", ""), ...singing.map(option));
  field.value = singing.includes(part) ? part : "";
}

field.onchange = () => showVersion(state.version, selecting(state.selection, state.selected));
watch(["take"], () => (field.value = ""));
watch(["version"], listVoices);
