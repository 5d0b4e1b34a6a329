// Who sings, and how the notes are found. Each choice keeps its own edits, so switching loses none.

import { $, $$, capitalised, sleep } from "./helpers.js";
import { complain, dismiss, isBusy, tell, whileBusy } from "./notices.js";
import { addControls, readControls, writeControls } from "./options.js";
import { showVersion, state, watch } from "./state.js";
import "./tracks.js"; // first, since its field must offer a track before it can show it

export const FIRST_CHOICE = { mode: "score", sensitivity: 0.5 };
const SETTLE_MS = 200; // the arrow keys pass through every value on their way
const HEARD = { solo: "one voice", mix: "with a band", choir: "a choir" };

const labelOf = (name, value) => $(`[name=${name}][value="${value}"]`)?.labels[0].innerText;
const sourceOf = (system) =>
  Object.keys(state.info.sources).find((each) => state.info.sources[each] === system);

/** Undefined where the server chooses. */
const chosenSystem = () =>
  $("#system").value || state.info.sources[$("[name=source]:checked")?.value];

function readChoice() {
  const { source, ...options } = readControls("#choice");
  if (options.track) options.track = Number(options.track);
  const system = chosenSystem();
  return system ? { system, ...options } : options;
}

function describe({ system, mode, sensitivity, track, voices }) {
  const source = system ? sourceOf(system) : "";
  const who =
    source === undefined ? `the ${system} system` : `“${labelOf("source", source).split(":")[0]}”`;
  const how = mode && `“${labelOf("mode", mode)}”, at sensitivity ${sensitivity}`;
  return [who, voices && `with the voices ${voices}`, how, track && `on audio track ${track}`].filter(Boolean).join(", ");
}

function explainControls() {
  const system = chosenSystem();
  const heard = state.take.versions.find((each) => !each.choice.system)?.source;
  $("#heard").textContent = heard ? `: ${HEARD[heard]}` : "";
  $("#purpose").textContent = $("#system").value
    ? `${capitalised(state.info.systems[system])}.`
    : "";
  for (const settings of $$("#choice .settings")) {
    settings.disabled = Boolean(system) && !state.info.systems_with_options.includes(system);
  }
  const isChoir = (system ? sourceOf(system) : heard) === "choir";
  const countsVoices = state.info.systems_with_options.includes(state.info.sources.choir);
  $("#voices").parentElement.hidden = $("#voices").disabled = !(isChoir && countsVoices);
  $("#sensitivity-value").value = $("#sensitivity").valueAsNumber.toFixed(2);
}

function setControls(choice) {
  const source = choice.system ? sourceOf(choice.system) : "";
  writeControls("#choice", choice);
  for (const radio of $$("[name=source]")) radio.checked = radio.value === source;
  $("#system").value = source === undefined ? choice.system : "";
  if (source === undefined) $("#more").open = true;
  explainControls();
}

/** A file's choice as the controls would give it, so that they can lead back to its version. */
export function choiceOf({ choice, source }) {
  const shown = readChoice();
  const system = source === state.version.source ? shown.system : state.info.sources[source];
  setControls({ ...FIRST_CHOICE, system: sourceOf(system) && system, ...choice });
  const wanted = readChoice();
  setControls(shown);
  return wanted;
}

/** The controls are the user's while a new choice is under way. */
export function showChoice() {
  if (state.version && !isBusy("choice")) setControls(state.version.choice);
}

function choose(choice) {
  setControls(choice);
  switchVersion();
}

/** Shows the way to edited notes that are not on show, first to those that were just `left`. */
export function pointToEdits(left = null) {
  const { take, version } = state;
  const edited = [left, ...take.versions].find((each) => each?.hasEditedNotes && each !== version);
  if (!edited || (version.hasEditedNotes && edited !== left)) return dismiss("edits");
  const text = `Your edits are kept under ${describe(edited.choice)}.`;
  tell("edits", text, { "Back to my edits": () => choose(edited.choice) });
}

async function switchVersion() {
  if (state.view !== "take") return;
  const [{ take, version: left }, choice] = [state, readChoice()];
  const work = async (signal, showProgress) => {
    await sleep(SETTLE_MS);
    signal.throwIfAborted();
    return take.versionFor(choice, signal, showProgress);
  };
  dismiss("choice", "heard", "field");
  try {
    take.version = await whileBusy("choice", "Transcribing…", work);
    showVersion(take.version);
    pointToEdits(left);
  } catch (error) {
    complain("choice", "Could not transcribe", error);
    showChoice();
  }
}

/** Warns of speech. Whatever else listening finds stands beside “Automatic”. */
export function remarkOn({ version: { heard, remarks } }) {
  if (heard === "speech") tell("heard", `${remarks.join(". ")}.`);
}

$("#choice").oninput = ({ target }) => {
  if (target.name === "source") $("#system").value = "";
  if (target.id === "system") {
    for (const radio of $$("[name=source]")) radio.checked = !target.value && !radio.value;
  }
  explainControls();
};
$("#choice").onchange = switchVersion;

watch(["info"], () => {
  const { systems, sources, options } = state.info;
  const research = Object.keys(systems).filter((name) => !sourceOf(name));
  $("#system").append(...research.map((name) => new Option(name)));
  for (const radio of $$("[name=source]"))
    radio.parentElement.hidden = Boolean(radio.value) && !sources[radio.value];
  const { system, ...others } = options.choice;
  addControls(others, (each) => (each.is_setting ? "#more .settings" : "#more-options"));
});
watch(["take"], showChoice);
watch(["version"], () => {
  const { source, voices } = state.version;
  $("#chosen").textContent = HEARD[source];
  $("#voices").placeholder = source === "choir" ? `${voices.length} (auto)` : "auto";
});
