// A file, a recording or a stored take becomes the take on the page, and nothing is lost unasked.

import { call } from "./api.js";
import { remarkOn } from "./choice.js";
import { $, saveAs } from "./helpers.js";
import { atRisk, discard, keep, restore, written } from "./keeping.js";
import { hasLastEdit } from "./last-edit.js";
import { cancelWork, complain, dismiss, tell, whileBusy } from "./notices.js";
import { AFRESH, selecting, showTake, state, update } from "./state.js";
import * as store from "./store.js";
import { Take } from "./take.js";

const FIRST_CHOICE = { mode: "score", sensitivity: 0.5 };
const SPARE_TAKES = 10; // files without edits that stay in the store
const UPLOAD_SHARE = 0.25; // of the time until the notes are there
const TOPICS = [
  "waiting",
  "choice",
  "edits",
  "download",
  "playback",
  "notes",
  "score",
  "lyrics",
  "copy",
  "field",
  "heard",
];
let opening = null;
let waiting = null; // a take from the microphone that has not been transcribed yet

export async function serverInfo() {
  const info = state.info ?? (await call("info"));
  if (!state.info) update({ info }); // another call may have come back first
  return state.info;
}

export function saveRecording(take) {
  saveAs(take.file, take.name);
  take.isSoundInAFile = true;
  keep(take);
}

const workAtRisk = () => [...new Set([state.take, waiting].flatMap(atRisk))];

export async function mayReplaceTake() {
  if (state.take) await written(state.take);
  const work = workAtRisk().join(" or ");
  return !work || confirm(`You have not downloaded ${work}. Discard and go on?`);
}

function leaveTake() {
  state.take?.release();
  for (const topic of ["upload", "notes", "lyrics", "print"]) cancelWork(topic);
  dismiss(...TOPICS);
}

export function closeTake() {
  cancelWork("take");
  leaveTake();
  history.replaceState(null, "", location.pathname);
  update({ view: "welcome" });
  Object.assign(state, { take: null, version: null, notes: [], ...AFRESH, ...selecting([]) });
}

/** For a take that the user has deleted. */
export function forget(key) {
  if (waiting?.key !== key) return;
  waiting = null;
  dismiss("waiting");
}

function show(take) {
  waiting = null;
  showTake(take);
  $("#viewport").focus({ preventScroll: true });
}

async function transcribe(take, signal, showProgress) {
  await serverInfo();
  await take.upload(signal, (share) => showProgress(UPLOAD_SHARE * share));
  const showTranscribing = (share) =>
    showProgress(UPLOAD_SHARE + (1 - UPLOAD_SHARE) * share, "Transcribing…");
  showTranscribing(0);
  return take.versionFor(FIRST_CHOICE, signal, showTranscribing);
}

function explainFailure(take, error) {
  const retry = { "Try again": () => openTake(take) };
  if (take !== waiting)
    return complain("open", "Could not open the file", error, error.status ? {} : retry);
  const cause = error.name === "AbortError" ? new Error("it was cancelled") : error;
  const actions = { ...retry, "Save the recording": () => saveRecording(take) };
  complain("waiting", "Your recording is safe on this page, but has no notes yet", cause, actions);
}

/** For a take without notes. Resolves to whether it is on show. */
export async function openTake(take) {
  if (take.rate) waiting = take;
  dismiss("open");
  try {
    opening = take;
    $("main").inert = true; // an edit that is made now might be lost
    const work = (...args) => transcribe(take, ...args);
    take.version = await whileBusy("take", "Reading the recording…", work);
  } catch (error) {
    take.release();
    explainFailure(take, error);
    return false;
  } finally {
    if (opening === take) $("main").inert = false;
  }
  leaveTake();
  show(take);
  if (take.warnings.length) tell("open", `${take.warnings.join(". ")}.`);
  remarkOn(take);
  return true;
}

/** The notes are there at once. The sound and the score follow when the server has the file. */
async function resume(key) {
  let take;
  try {
    [take] = await Promise.all([restore(key), serverInfo()]);
  } catch (error) {
    complain("open", "Could not open the take", error);
    return false;
  }
  if (!take.version) return openTake(take);
  dismiss("open");
  cancelWork("take");
  leaveTake();
  const uploading = whileBusy("upload", "Reading the recording…", (...args) =>
    take.upload(...args),
  );
  uploading.catch((error) => complain("open", "Could not give the recording to the server", error));
  show(take);
  return true;
}

export async function openStored(key) {
  if (await mayReplaceTake()) await resume(key);
}

/** FNV-1a. The browser's own digests need HTTPS, and a file in one piece. */
async function digestOf(file) {
  const reader = file.stream().getReader();
  let hash = 0x811c9dc5;
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const bytes = part.value;
    for (let n = 0; n < bytes.length; n++) hash = Math.imul(hash ^ bytes[n], 0x01000193);
  }
  return `${file.size}-${hash >>> 0}`;
}

async function takeOf(file) {
  const { max_megabytes } = (await serverInfo()).limits;
  if (file.size > max_megabytes * 1e6) {
    throw new Error(`${file.name} is larger than the limit of ${max_megabytes} MB`);
  }
  const digest = await digestOf(file).catch(() => {
    throw new Error(`${file.name} is a folder, or a file that the browser may not read`);
  });
  return new Take({ name: file.name, sound: [file], digest });
}

/** A file that was edited here before comes back with its edits. Resolves like `openTake`. */
export async function openFile(file) {
  if (!(await mayReplaceTake())) return false;
  const take = await takeOf(file).catch((error) =>
    complain("open", "Could not open the file", error),
  );
  if (!take) return false;
  const stored = await store.summaries().catch(() => []);
  const ours = stored.filter((each) => each.format_version <= store.FORMAT_VERSION);
  const isTwin = ({ name, digest }) => name === take.name && digest === take.digest;
  const edited = ours.find((each) => isTwin(each) && (each.hasWork || hasLastEdit(each.key)));
  if (!(await (edited ? resume(edited.key) : openTake(take)))) return false;
  const afresh = { "Start afresh": () => openTake(take) };
  if (edited) tell("open", "Your earlier edits of this file are back.", afresh);
  // These can be made again from the user's files.
  const spare = ours.filter(({ key, rate, hasWork }) => !(rate || hasWork || hasLastEdit(key)));
  for (const { key } of spare.filter((each, n) => isTwin(each) || n + 1 >= SPARE_TAKES)) {
    discard(key).catch(() => {});
  }
  return true;
}

addEventListener("beforeunload", (event) => {
  if (state.view === "live" || workAtRisk().length) event.preventDefault();
});
addEventListener("pagehide", () => state.take?.release());
