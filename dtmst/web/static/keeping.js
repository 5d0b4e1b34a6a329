// Every change to a take goes to the browser's store at once, and comes back from there.

import { $ } from "./helpers.js";
import { forgetLastEdit, leaveLastEdit, takeLastEdit } from "./last-edit.js";
import { dismiss, tell } from "./notices.js";
import { state, watch } from "./state.js";
import * as store from "./store.js";
import { randomKey, Take } from "./take.js";
import { Version } from "./version.js";

const NOTHING_STORED = { revision: 0, blobs: 0, curves: 0, marks: [] };
const records = new WeakMap(); // for each take: what is `stored`, its `writing`, and its `failure`

function recordOf(take) {
  if (!records.has(take)) records.set(take, { stored: NOTHING_STORED });
  return records.get(take);
}

/** One of these differs after any change. A take that is only looked at is not written again. */
function marksOf({ sound, version, words, isSoundInAFile }) {
  const step = version?.step;
  return [sound.length, version, step, step?.timing.grid, version?.inAFile, words, isSoundInAFile];
}

const contentOf = (take) => ({
  blobs: take.sound.length,
  curves: take.versions.length,
  marks: marksOf(take),
});

const isKept = (take) => marksOf(take).every((mark, n) => mark === recordOf(take).stored.marks[n]);

/** What would be lost if the page closed now, in words. `leaveLastEdit` covers a write under way. */
export function atRisk(take) {
  if (!take || isKept(take)) return [];
  const { stored, failure } = recordOf(take);
  const lacksOnlyEdits =
    stored.blobs === take.sound.length && stored.curves === take.versions.length;
  return lacksOnlyEdits && !failure ? [] : take.unsaved;
}

export const written = (take) => recordOf(take).writing;

function summaryOf(take, revision) {
  const { key, name, rate, duration, digest, music, isSoundInAFile, unsaved, versions } = take;
  return {
    ...{ key, revision, name, rate, duration, digest, music, isSoundInAFile, unsaved },
    changedAt: Date.now(),
    size: take.sound.reduce((sum, blob) => sum + blob.size, 0),
    notes: take.version?.notes.length,
    hasWork: Boolean(take.words.text) || versions.some(({ steps }) => steps.length > 1),
  };
}

/** The sound and the curves never change, so each is written once. */
function newParts({ sound, versions, version, words }, stored) {
  const numbered = (kind, values) => values.map((value, number) => ({ kind, number, value }));
  const work = {
    versions: versions.map((each) => each.toStore()),
    shown: versions.indexOf(version),
    words,
  };
  return [
    ...numbered("sound", sound).slice(stored.blobs),
    ...numbered(
      "curve",
      versions.map(({ curve }) => curve),
    ).slice(stored.curves),
    ...numbered("work", [work]),
  ];
}

function showStatus() {
  if (state.view !== "take") return;
  const { failure } = recordOf(state.take);
  $("#kept").textContent = failure
    ? "not kept"
    : isKept(state.take)
      ? "kept in this browser"
      : "keeping…";
  $("#kept").classList.toggle("failed", Boolean(failure));
  const address = `#${state.take.key}`; // so that a reload finds it
  if (location.hash !== address) history.replaceState(null, "", address);
}

function warn(error) {
  const isFull = error?.name === "QuotaExceededError";
  const cause = isFull ? "The browser's store is full" : "The browser's store does not work";
  const advice = `Download it before you leave${isFull ? ", or delete older takes" : ""}.`;
  const actions = isFull ? { "Recent takes": () => $("[data-action=recent]").click() } : {};
  tell("store", `${cause}, so your latest work is not kept. ${advice}`, actions, "alert");
}

async function writeChanges(take, record) {
  while (!isKept(take)) {
    const stored = { ...contentOf(take), revision: record.stored.revision + 1 };
    if (await store.write(summaryOf(take, stored.revision), newParts(take, record.stored))) {
      record.stored = stored;
      if (isKept(take)) forgetLastEdit(take.key);
    } else {
      [take.key, record.stored] = [randomKey(), NOTHING_STORED];
      tell("copy", "Another tab has changed or deleted this take, so your work is kept as a copy.");
    }
  }
}

/** Never fails: the user is warned, and the next change tries again. */
export function keep(take) {
  const record = recordOf(take);
  const finish = (failure) => {
    if (failure && !record.failure) warn(failure.cause);
    if (!failure && record.failure) dismiss("store");
    Object.assign(record, { failure, writing: null });
    showStatus();
  };
  record.writing ??= writeChanges(take, record).then(finish, (cause) => finish({ cause }));
  showStatus();
  return record.writing;
}

export async function restore(key) {
  const { summary, values } = await store.read(key);
  const { name, rate, duration, digest, music, isSoundInAFile, revision } = summary;
  const [[work], curves] = [values("work"), values("curve")];
  const versions = work.versions.map((each, number) => new Version(each, curves[number]));
  const take = new Take({
    ...{ key, name, rate, duration, digest, music, isSoundInAFile, versions },
    sound: values("sound"),
    version: versions[work.shown] ?? null,
    words: work.words,
  });
  records.set(take, { stored: { ...contentOf(take), revision } });
  takeLastEdit(take);
  return take;
}

export async function discard(key) {
  forgetLastEdit(key);
  await store.remove(key);
}

addEventListener("pagehide", () => state.take && !isKept(state.take) && leaveLastEdit(state.take));

let hasAskedToPersist = false;
watch(["version", "grid"], () => {
  if (state.view !== "take") return;
  keep(state.take);
  if (hasAskedToPersist || !state.take.unsaved.length) return;
  hasAskedToPersist = true; // or the browser may clear the store when its disk runs low
  navigator.storage?.persist().catch(() => {});
});
