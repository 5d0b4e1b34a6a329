// A file, a recording or a stored take becomes the take on the page, and nothing is lost unasked.

import { call } from "./api.js";
import { FIRST_CHOICE, pointToEdits, remarkOn } from "./choice.js";
import { copyOf, digestOf } from "./files.js";
import { $, saveAs } from "./helpers.js";
import { atRisk, followStore, keep, restore } from "./keeping.js";
import { hasLastEdit } from "./last-edit.js";
import {
  cancelChanges,
  cancelWork,
  complain,
  dismiss,
  dismissAll,
  isBusy,
  tell,
  whileBusy,
} from "./notices.js";
import { AFRESH, selecting, showTake, state, takesInHand, update } from "./state.js";
import * as store from "./store.js";
import { Take } from "./take.js";

const SPARE_TAKES = 10; // files without edits that stay in the store
const UPLOAD_SHARE = 0.25; // of the time until the notes are there
const ON_THE_NEXT_TAKE = ["record", "early"]; // topics; all other notices go with the last one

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

export async function mayReplaceTake() {
  await Promise.all(takesInHand().map(keep));
  if (state.view === "live") {
    tell("open", "Nothing can be opened while you record. Press Stop, and try again.");
    return false;
  }
  const work = [...new Set(takesInHand().flatMap(atRisk))].join(" or ");
  return !work || confirm(`You have not downloaded ${work}. Discard and go on?`);
}

function leaveTake() {
  cancelChanges();
  dismissAll(ON_THE_NEXT_TAKE);
  state.take?.close();
}

export function closeTake() {
  leaveTake();
  history.replaceState(null, "", location.pathname);
  update({ view: "welcome" });
  Object.assign(state, { take: null, version: null, notes: [], ...AFRESH, ...selecting([]) });
}

/** For a take that the user has deleted. */
export function forget(key) {
  if (state.take?.key === key) closeTake();
  if (state.waiting?.key !== key) return;
  cancelWork("take");
  state.waiting = null;
  dismiss("waiting");
}

async function transcribe(take, signal, showProgress) {
  await take.upload(signal, (share) => showProgress(UPLOAD_SHARE * share));
  const showTranscribing = (share) =>
    showProgress(UPLOAD_SHARE + (1 - UPLOAD_SHARE) * share, "Transcribing…");
  showTranscribing(0);
  return take.versionFor(FIRST_CHOICE, signal, showTranscribing);
}

function explainFailure(what, take, error) {
  const retry = { "Try again": () => openTake(take) };
  if (!take || take !== state.waiting) {
    return complain(
      "open",
      `Could not open the ${what}`,
      error,
      take && !error.status ? retry : {},
    );
  }
  const cause = error.name === "AbortError" ? new Error("it was cancelled") : error;
  const actions = { ...retry, "Save the recording": () => saveRecording(take) };
  complain("waiting", "Your recording is safe on this page, but has no notes yet", cause, actions);
}

/** Stored notes are there at once. The sound and the score follow when the server has the file. */
function show(take) {
  leaveTake();
  state.waiting = null;
  const isNew = Boolean(take.id);
  if (!isNew) {
    const uploading = whileBusy("upload", "Reading the recording…", (...args) =>
      take.upload(...args),
    );
    uploading.catch((error) =>
      complain("open", "Could not give the recording to the server", error),
    );
  }
  showTake(take);
  $("#viewport").focus({ preventScroll: true });
  if (!isNew) return pointToEdits();
  if (take.warnings.length) tell("open", `${take.warnings.join(". ")}.`);
  remarkOn(take);
}

/** `find` gives the take. Resolves to whether it is on show. The latest opening wins. */
async function open(what, find) {
  let take;
  const work = async (signal, showProgress) => {
    take = await find();
    signal.throwIfAborted();
    if (take.rate && !take.version) state.waiting = take;
    await serverInfo();
    take.version ??= await transcribe(take, signal, showProgress);
  };
  dismiss("open");
  $("main").inert = true; // an edit that is made now might be lost
  try {
    await whileBusy("take", "Reading the recording…", work);
  } catch (error) {
    take?.release();
    explainFailure(what, take, error);
    return false;
  } finally {
    $("main").inert = isBusy("take");
  }
  show(take);
  return true;
}

/** For a take without notes. A recording that waits for them has been asked about already. */
export async function openTake(take) {
  const isWaiting = take === state.waiting && state.view !== "live";
  if (isWaiting) dismiss("waiting");
  if (isWaiting || (await mayReplaceTake())) await open("file", () => take);
}

export async function openStored(key) {
  if (state.view === "take" && key === state.take.key) return followStore();
  if (await mayReplaceTake()) await open("take", () => restore(key));
}

async function takeOf(file) {
  const { max_megabytes } = (await serverInfo()).limits;
  if (file.size > max_megabytes * 1e6) {
    throw new Error(`${file.name} is larger than the limit of ${max_megabytes} MB`);
  }
  const copy = await copyOf(file);
  return new Take({ name: file.name, sound: [copy], digest: await digestOf(copy) });
}

async function readableSummaries() {
  const stored = await store.summaries().catch(() => []);
  return stored.filter((each) => each.format_version <= store.FORMAT_VERSION);
}

const hasWork = (summary) => summary.hasWork || hasLastEdit(summary.key);
const areTwins = (one, other) => one.name === other.name && one.digest === other.digest;

/** These can be made again from the user's files. */
async function removeSpareTakes(take) {
  const isSpare = (each) => each.key !== take.key && !each.rate && !hasWork(each);
  const spare = (await readableSummaries()).filter(isSpare);
  const old = spare.filter((each, n) => areTwins(each, take) || n + 1 >= SPARE_TAKES);
  await Promise.allSettled(old.map(({ key, revision }) => store.remove(key, revision)));
}

/** A file that was edited here before comes back with its edits. Resolves like `open`. */
export async function openFile(file) {
  let fresh;
  const find = async () => {
    fresh = await takeOf(file);
    const edited = (await readableSummaries()).find(
      (each) => areTwins(each, fresh) && hasWork(each),
    );
    return edited ? restore(edited.key) : fresh;
  };
  if (!((await mayReplaceTake()) && (await open("file", find)))) return false;
  if (state.take !== fresh) {
    const text = state.version.isEdited
      ? "Your earlier edits of this file are back."
      : "This file is back as you left it.";
    tell("open", text, { "Start afresh": () => openTake(fresh) });
  }
  removeSpareTakes(state.take);
  return true;
}

addEventListener("pagehide", () => state.take?.release());
