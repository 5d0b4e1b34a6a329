// System, mode and sensitivity. Each choice keeps its own edits, so switching loses none.

import { $, debounced, element } from "./helpers.js";
import { complain, dismiss, isBusy, tell, whileBusy } from "./notices.js";
import { addControls, readControls, writeControls } from "./options.js";
import { showVersion, state, watch } from "./state.js";

const SETTLE_MS = 200; // the arrow keys pass through every value on their way

const modeButton = (mode) => $(`#mode [value=${mode}]`);

function describe({ system, mode, sensitivity }) {
  if (!mode) return `the ${system} system`;
  return `“${modeButton(mode).parentElement.textContent}” at sensitivity ${sensitivity}`;
}

function explainControls() {
  const purpose = state.info.systems[$("#system").value];
  $("#purpose").textContent = `${purpose[0].toUpperCase()}${purpose.slice(1)}.`;
  $("#default-options").disabled = !state.info.systems_with_options.includes($("#system").value);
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
  try {
    const text = `Transcribing with ${choice.system}…`;
    take.version = await whileBusy(text, (...args) => take.versionFor(choice, ...args));
    showVersion(take.version);
    pointToEdits(left);
  } catch (error) {
    complain("choice", `Could not transcribe with ${choice.system}`, error);
    if (!isBusy()) setControls(state.version.choice);
  }
}

$("#choice").oninput = explainControls;
$("#choice").onchange = debounced(SETTLE_MS, switchVersion);

watch(["info"], () => {
  const names = Object.keys(state.info.systems);
  $("#system").replaceChildren(...names.map((name) => element("option", {}, name)));
  addControls(state.info.options.choice, (each) => (each.is_setting ? "#default-options" : "#choice"));
});
watch(["take"], () => setControls(state.version.choice));
