// A page that closes drops the write that is under way. So its last edit is left in localStorage,
// which is small but immediate, and joins the take in the next tab that has it.

import { ifPossible } from "./preferences.js";
import { FORMAT_VERSION } from "./store.js";
import { withLinesAt } from "./stored-work.js";

const PREFIX = "dtmst.last-edit.";
const contentOf = ({ timing: { barStarts }, ...others }) => ({ ...others, barStarts });

/** `revision` is the stored one that the edit builds on. */
export function leaveLastEdit({ key, versions, version, words }, revision) {
  const left = {
    format_version: FORMAT_VERSION,
    revision,
    shown: versions.indexOf(version),
    words,
    step: contentOf(version.step),
  };
  ifPossible(() => localStorage.setItem(PREFIX + key, JSON.stringify(left)));
}

const lastEditOf = (key) => ifPossible(() => JSON.parse(localStorage.getItem(PREFIX + key)));
export const hasLastEdit = (key) => lastEditOf(key) !== null;
export const forgetLastEdit = (key) => ifPossible(() => localStorage.removeItem(PREFIX + key));

/** `react` gets the key of a take for which another tab has left an edit. */
export function onLastEdit(react) {
  addEventListener("storage", ({ key, newValue }) => {
    if (newValue && key.startsWith(PREFIX)) react(key.slice(PREFIX.length));
  });
}

const areSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** It may have been an undo or a redo, or have reached the store after all. */
function goTo(version, left) {
  const isThere = (step) => step && areSame(contentOf(step), left);
  const direction = [0, -1, 1].find((each) => isThere(version.steps[version.position + each]));
  if (direction !== undefined) return version.travel(direction);
  const { notes, music, barStarts, lineStarts, ...others } = left; // format 1 had `lineStarts`
  const known = new Map(
    [...version.notes, ...version.untouched].map((note) => [JSON.stringify(note), note]),
  );
  const same = withLinesAt(notes, lineStarts).map(
    (note) => known.get(JSON.stringify(note)) ?? note,
  );
  version.edit({ ...others, notes: same, ...version.retimed(music, barStarts) });
}

/** Whether it has changed the take, which has the stored `revision`. */
export function takeLastEdit(take, revision) {
  const left = lastEditOf(take.key);
  const version = left?.format_version <= FORMAT_VERSION && take.versions[left.shown];
  const isOutdated = revision > left?.revision + 1; // one write may have been under way
  if (!version || isOutdated) return false;
  const [{ words }, { step }] = [take, take.version];
  goTo(version, left.step);
  Object.assign(take, { version, words: areSame(left.words, words) ? words : left.words });
  if (take.words !== words || version.step !== step) return true;
  forgetLastEdit(take.key);
  return false;
}
