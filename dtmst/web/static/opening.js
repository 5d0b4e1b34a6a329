// A file or a finished recording becomes the take on the page, and nothing is lost unasked.

import { call } from "./api.js";
import { $, $$, saveAs } from "./helpers.js";
import { complain, dismiss, tell, whileBusy } from "./notices.js";
import { showTake, state, update } from "./state.js";
import { Take } from "./take.js";

const FIRST_CHOICE = { mode: "score", sensitivity: 0.5 };
let opening = null;
let waiting = null; // a take from the microphone that has not been transcribed yet

export async function serverInfo() {
  const info = state.info ?? (await call("info"));
  if (!state.info) update({ info }); // another call may have come back first
  return state.info;
}

export function saveRecording(take) {
  saveAs(take.file, take.file.name);
  take.isSaved = true;
}

function unsavedWork() {
  return [
    [state.take, waiting].some((take) => take && !take.isSaved) && "your recording",
    state.take?.hasUnsavedEdits && "your edits",
  ].filter(Boolean);
}

export function mayReplaceTake() {
  const work = unsavedWork().join(" or ");
  return !work || confirm(`You have not downloaded ${work}. Discard and go on?`);
}

async function transcribe(take, signal, showProgress) {
  const { name, size } = take.file;
  const { max_megabytes } = (await serverInfo()).limits;
  if (size > max_megabytes * 1e6) {
    throw new Error(`${name} is larger than the limit of ${max_megabytes} MB`);
  }
  await take.file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => {
      throw new Error(`${name} is a folder, or a file that the browser may not read`);
    });
  await take.upload(signal);
  return take.versionFor(FIRST_CHOICE, signal, showProgress);
}

export async function openTake(take) {
  if (take.isSung) waiting = take;
  dismiss("open");
  try {
    opening = take;
    $("main").inert = true; // an edit that is made now would be lost
    take.version = await whileBusy("Transcribing…", (...args) => transcribe(take, ...args));
  } catch (error) {
    take.release();
    const retry = { "Try again": () => openTake(take) };
    if (take === waiting) {
      const cause = error.name === "AbortError" ? new Error("it was cancelled") : error;
      const actions = { ...retry, "Save the recording": () => saveRecording(take) };
      complain(
        "waiting",
        "Your recording is safe on this page, but has no notes yet",
        cause,
        actions,
      );
    } else {
      complain("open", "Could not open the file", error, error.status ? {} : retry);
    }
    return;
  } finally {
    if (opening === take) $("main").inert = false;
  }
  state.take?.release();
  waiting = null;
  dismiss("waiting", "choice", "edits", "download", "playback");
  showTake(take);
  const warnings = [...take.warnings, ...take.version.remarks];
  if (warnings.length) tell("open", `${warnings.join(". ")}.`);
  $("#viewport").focus({ preventScroll: true });
}

function openFiles(files) {
  if (files.length > 1) {
    tell("open", "Please drop one recording at a time.", {}, "alert");
  } else if (files.length && state.view !== "live" && mayReplaceTake()) {
    openTake(new Take(files[0]));
  }
}

for (const button of $$("[data-action=open]")) button.onclick = () => $("#file").click();
$("#file").onchange = ({ target }) => {
  openFiles([...target.files]);
  target.value = "";
};

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.toggle("dropping", state.view !== "live");
});
addEventListener("dragleave", ({ relatedTarget }) => {
  if (!relatedTarget) document.body.classList.remove("dropping");
});
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  openFiles([...event.dataTransfer.files]);
});

addEventListener("beforeunload", (event) => {
  if (state.view === "live" || unsavedWork().length) event.preventDefault();
});
addEventListener("pagehide", () => state.take?.release());
