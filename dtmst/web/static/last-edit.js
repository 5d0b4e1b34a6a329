// A page that closes drops the write that is under way. So its last edit is left in localStorage,
// which is small but immediate, and joins the take when that is opened again.

import { ifPossible } from "./preferences.js";
import { FORMAT_VERSION } from "./store.js";

const nameOf = (key) => `dtmst.last-edit.${key}`;
const contentOf = ({ notes, music, lineStarts, timing: { barStarts } }) => ({
  notes,
  music,
  lineStarts,
  barStarts,
});

export function leaveLastEdit({ key, versions, version, words }) {
  const left = {
    format_version: FORMAT_VERSION,
    shown: versions.indexOf(version),
    words,
    step: contentOf(version.step),
  };
  ifPossible(() => localStorage.setItem(nameOf(key), JSON.stringify(left)));
}

const lastEditOf = (key) => ifPossible(() => JSON.parse(localStorage.getItem(nameOf(key))));
export const hasLastEdit = (key) => lastEditOf(key) !== null;
export const forgetLastEdit = (key) => ifPossible(() => localStorage.removeItem(nameOf(key)));

/** As a step of undo, unless it reached the store after all. */
export function takeLastEdit(take) {
  const left = lastEditOf(take.key);
  const version = left?.format_version === FORMAT_VERSION && take.versions[left.shown];
  if (!version) return;
  Object.assign(take, { version, words: left.words });
  if (JSON.stringify(left.step) === JSON.stringify(contentOf(version.step))) return;
  const { notes, music, lineStarts, barStarts } = left.step;
  const known = new Map(
    [...version.notes, ...version.untouched].map((note) => [JSON.stringify(note), note]),
  );
  const same = notes.map((note) => known.get(JSON.stringify(note)) ?? note);
  version.edit({ notes: same, lineStarts, ...version.retimed(music, barStarts) });
}
