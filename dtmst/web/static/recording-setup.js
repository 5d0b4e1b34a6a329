// The dialog in which the user chooses a microphone, a count-in and a click.

import { beatOf } from "./grid.js";
import { $, $$, clamp } from "./helpers.js";
import { microphoneStream } from "./microphone.js";
import { METRES } from "./music.js";
import { recalled, remembered } from "./preferences.js";

const [SLOWEST, FASTEST, USUAL_TEMPO] = [20, 400, 90]; // in quarter notes, as the server takes them
const microphones = $("#microphone");

/** `tempo` is in quarter notes a minute, and `countIn` in beats. */
export function recordingSetup() {
  const metre = $("#click-metre").value;
  const { count, quarters } = beatOf(metre);
  const tempo = clamp(
    ($("#click-tempo").valueAsNumber || USUAL_TEMPO) * quarters,
    SLOWEST,
    FASTEST,
  );
  const [countIn, click] = [count * $("#count-in").value, $("#clicking").checked];
  return {
    deviceId: microphones.value,
    tempo,
    metre,
    click,
    countIn,
    count,
    beatS: (60 * quarters) / tempo,
  };
}

/** A browser names its microphones only once the page may use one. */
async function listMicrophones() {
  const devices = (await navigator.mediaDevices?.enumerateDevices()) ?? [];
  const named = devices.filter(({ kind, label }) => kind === "audioinput" && label);
  const options = named
    .filter(({ deviceId }) => deviceId !== "default")
    .map(({ label, deviceId }) => new Option(label, deviceId));
  const chosen = microphones.value;
  if (chosen && !options.some(({ value }) => value === chosen)) {
    options.push(new Option("The one from last time", chosen));
  }
  microphones.replaceChildren(microphones.firstElementChild, ...options);
  microphones.value = chosen;
  $("#allow").hidden = named.length > 0;
}

$("#allow").onclick = async () => {
  try {
    const stream = await microphoneStream();
    await listMicrophones();
    for (const track of stream.getTracks()) track.stop();
    microphones.focus();
  } catch (error) {
    $("#setup-problem").textContent = `Could not list the microphones: ${error.message}.`;
  }
};

const showBeat = () => ($("#click-beat").textContent = beatOf($("#click-metre").value).sign);

for (const button of $$("[data-action=setup]")) {
  button.onclick = async () => {
    $("#setup-problem").textContent = "";
    await listMicrophones();
    $("#setup").showModal();
  };
}
navigator.mediaDevices?.addEventListener("devicechange", listMicrophones);

if (recalled(microphones)) microphones.append(new Option("", recalled(microphones)));
$("#click-metre").append(
  ...METRES.map((metre) => new Option(metre, metre, false, metre === "4/4")),
);
$$("#setup :is(select, input)").forEach(remembered);
$("#click-metre").addEventListener("change", showBeat);
showBeat();
