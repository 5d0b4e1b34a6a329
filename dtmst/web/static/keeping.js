// The store has the true state of a take. Each change goes there at once, and what other tabs
// write comes from there. Only if two tabs change a take at the same moment is one of them a copy.

import { forgetLastEdit, leaveLastEdit, onLastEdit, takeLastEdit } from "./last-edit.js";
import { tell, whileBusy } from "./notices.js";
import { showVersion, state, update, watch } from "./state.js";
import * as store from "./store.js";
import { randomKey, Take } from "./take.js";
import { Version } from "./version.js";

const NOTHING_STORED = { revision: 0, blobs: 0, curves: 0, work: [], details: [] };
const records = new WeakMap(); // for each take: what is `stored`, and how its `writing` goes

function recordOf(take) {
  if (!records.has(take)) records.set(take, { stored: NOTHING_STORED });
  return records.get(take);
}

/** Only the user's `work` makes a new revision. The `details` give way to another tab's work. */
const contentOf = ({ sound, versions, version, words, isSoundInAFile }) => ({
  blobs: sound.length,
  curves: versions.length,
  work: [sound.length, words, version, ...versions.map(({ step }) => step)],
  details: [isSoundInAFile, version?.step.timing.grid, ...versions.map(({ inAFile }) => inAFile)],
});

function hasNew(kind, take) {
  const { stored } = recordOf(take);
  return contentOf(take)[kind].some((mark, n) => mark !== stored[kind][n]);
}

const hasChanges = (take) => hasNew("work", take) || hasNew("details", take);

/** `failure` is why the last write failed. `isDeleted` is the doing of another tab. */
export function standingOf(take) {
  const { failure, isDeleted } = recordOf(take);
  return { failure, isDeleted, isWritten: !hasChanges(take) };
}

/** What would be lost if the page closed now, in words. `leaveLastEdit` covers a write under way. */
export function atRisk(take) {
  const { stored, failure, isDeleted } = recordOf(take);
  const hasLargeParts =
    stored.blobs === take.sound.length && stored.curves === take.versions.length;
  return isDeleted || !hasLargeParts || (failure && hasChanges(take)) ? take.unsaved : [];
}

function summaryOf(take, { revision, changedAt }) {
  const { key, name, rate, duration, digest, music, isSoundInAFile, isCopy, unsaved } = take;
  return {
    ...{ key, name, rate, duration, digest, music, isSoundInAFile, isCopy, unsaved },
    ...{ revision, changedAt },
    size: take.sound.reduce((sum, blob) => sum + blob.size, 0),
    notes: take.version?.notes.length,
    hasWork: Boolean(take.words.text) || take.versions.some(({ steps }) => steps.length > 1),
  };
}

/** The sound and the curves never change, so each is written once. */
function newParts({ sound, versions, version, words }, stored) {
  const numbered = (kind, values) => values.map((value, number) => ({ kind, number, value }));
  const curves = versions.map(({ curve }) => curve);
  const work = {
    versions: versions.map((each) => each.toStore()),
    shown: versions.indexOf(version),
    words,
  };
  return [
    ...numbered("sound", sound).slice(stored.blobs),
    ...numbered("curve", curves).slice(stored.curves),
    ...numbered("work", [work]),
  ];
}

/** Resolves to false if the store has moved on. */
async function write(take, record) {
  const old = record.stored;
  const stored = { ...old, ...contentOf(take) };
  if (hasNew("work", take)) [stored.revision, stored.changedAt] = [old.revision + 1, Date.now()];
  if (!(await store.write(summaryOf(take, stored), newParts(take, old), old.revision)))
    return false;
  record.stored = stored;
  if (!hasNew("work", take)) forgetLastEdit(take.key);
  return true;
}

/** The versions stay the same objects, since work under way may hold one. */
function adopt(take, { summary: { revision, changedAt, isSoundInAFile }, values }) {
  const [[work], curves] = [values("work"), values("curve")];
  const versions = work.versions
    .map((each) => ({ clickMusic: take.music, ...each })) // which format 1 lacks
    .map((each, number) => new Version(each, curves[number]))
    .map((each, number) => Object.assign(take.versions[number] ?? each, each));
  const version = versions[work.shown] ?? null;
  Object.assign(take, { versions, version, words: work.words, isSoundInAFile });
  recordOf(take).stored = { ...contentOf(take), revision, changedAt };
}

function storeAfresh(take) {
  take.key = randomKey();
  Object.assign(recordOf(take), { stored: NOTHING_STORED, isDeleted: false });
}

async function catchUp(take, record) {
  const summary = await store.summary(take.key);
  const hasMovedOn = summary?.revision !== record.stored.revision;
  const newer = summary && hasMovedOn && (await store.read(take.key));
  if (hasNew("work", take)) {
    if (hasMovedOn) storeAfresh(take);
    if (!newer) return;
    take.isCopy = true;
    tell("copy", "Another tab has changed this take too, so your work is kept as a copy.");
  } else if (!summary) {
    Object.assign(record, { stored: { ...record.stored, ...contentOf(take) }, isDeleted: true });
  } else {
    if (newer) adopt(take, newer);
    const isChanged = takeLastEdit(take, record.stored.revision) || newer;
    if (isChanged && state.view === "take" && state.take === take)
      showVersion(take.version, { take });
  }
}

async function reconcile(take, record) {
  try {
    while (record.isDue || hasChanges(take)) {
      record.isDue = false;
      if (!(hasChanges(take) && (await write(take, record)))) await catchUp(take, record);
    }
    if (!record.isDeleted) record.failure = null;
  } catch (error) {
    record.failure = error ?? new Error("the write was given up");
  }
  record.writing = null;
  update({ keeping: take });
}

/** Makes the take and the store agree. It never fails, and the next change tries again. */
export function keep(take) {
  const record = recordOf(take);
  record.isDue = true;
  record.writing ??= reconcile(take, record);
  update({ keeping: take });
  return record.writing;
}

/** For a take that another tab has deleted. */
export function keepAgain(take) {
  storeAfresh(take);
  keep(take);
}

/** Downloads wait for this, as for all work under way. */
export function followStore(key = state.take?.key) {
  const { take, view } = state;
  if (view !== "take" || take.key !== key) return;
  whileBusy("store", "Looking for newer edits…", () => keep(take)).catch(() => {});
}

export async function restore(key) {
  const found = await store.read(key);
  const { name, rate, duration, digest, music, isCopy, revision } = found.summary;
  const sound = found.values("sound");
  const take = new Take({ key, name, rate, duration, digest, music, isCopy, sound });
  adopt(take, found);
  takeLastEdit(take, revision);
  return take;
}

export async function discard(key) {
  await store.remove(key);
  forgetLastEdit(key);
}

store.onChangeElsewhere(followStore);
onLastEdit(followStore);
// A tab that the browser has put to sleep misses those.
addEventListener("visibilitychange", () => document.hidden || followStore());
addEventListener("pagehide", () => {
  const { take } = state;
  if (take && hasNew("work", take)) leaveLastEdit(take, recordOf(take).stored.revision);
});
watch(["version", "grid"], () => state.view === "take" && keep(state.take));
