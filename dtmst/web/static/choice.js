// System, mode and sensitivity. Each choice keeps its own edits, so switching loses none.

import { $, debounced } from "./helpers.js";
import { complain, dismiss, isBusy, tell, whileBusy } from "./notices.js";
import { addControls, readControls, writeControls } from "./options.js";
import { showVersion, state, watch } from "./state.js";

const SETTLE_MS = 200; // the arrow keys pass through every value on their way

const modeButton = (mode) => $(`#mode [value=${mode}]`);

const HEARD = { solo: "one voice", mix: "a voice with a band" };

function describe({ system, mode, sensitivity }) {
  if (!mode) return `the ${system} system`;
  const options = `“${modeButton(mode).parentElement.textContent}” at sensitivity ${sensitivity}`;
  return system ? `${options} of the ${system} system` : options;
}

function explainControls() {
  const system = $("#system").value; // empty where the server chooses
  const heard = [...state.take.versions.values()].find((each) => !each.choice.system)?.source;
  const purpose = system ? state.info.systems[system] : `heard as ${HEARD[heard]}`;
  $("#purpose").textContent = `${purpose[0].toUpperCase()}${purpose.slice(1)}.`;
  $("#default-options").disabled = Boolean(system) && !state.info.systems_with_options.includes(system);
  $("#sensitivity-value").value = $("#sensitivity").valueAsNumber.toFixed(2);
}

function setControls(choice) {
  writeControls("#choice", choice);
  explainControls();
}

function pointToEdits(left) {
  const { take, version } = state;
  const edited = [left, ...take.versions.values()].find(
    (each) => each.isEdited && each !== version,
  );
  if (!edited || (version.isEdited && edited !== left)) return dismiss("edits");
  const goBack = () => {
    setControls(edited.choice);
    switchVersion();
  };
  const text = `Your edits are kept under ${describe(edited.choice)}.`;
  tell("edits", text, { "Back to my edits": goBack });
}

async function switchVersion() {
  const { take, version: left } = state;
  const choice = readControls("#choice");
  if (state.view !== "take") return;
  dismiss("choice");
  const how = choice.system ? ` with ${choice.system}` : "";
  try {
    const text = `Transcribing${how}…`;
    take.version = await whileBusy(text, (...args) => take.versionFor(choice, ...args));
    showVersion(take.version);
    pointToEdits(left);
  } catch (error) {
    complain("choice", `Could not transcribe${how}`, error);
    if (!isBusy()) setControls(state.version.choice);
  }
}

$("#choice").oninput = explainControls;
$("#choice").onchange = debounced(SETTLE_MS, switchVersion);

watch(["info"], () => {
  const names = Object.keys(state.info.systems);
  $("#system").replaceChildren(new Option("automatic", ""), ...names.map((name) => new Option(name)));
  addControls(state.info.options.choice, (each) => (each.is_setting ? "#default-options" : "#choice"));
});
watch(["take"], () => setControls(state.version.choice));
