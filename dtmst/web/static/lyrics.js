// The words that the user pastes, and their way onto the notes.

import { withCorrections } from "./corrections.js";
import { $, debounced, median } from "./helpers.js";
import { keep } from "./keeping.js";
import { complain, dismiss, tell, whileBusy } from "./notices.js";
import { scale, zoomBy } from "./roll.js";
import { showVersion, state, update, watch } from "./state.js";
import { labelsOf } from "./version.js";

const SETTLE_MS = 300;
const SYLLABLE_PX = 28;
const form = $("#lyrics form");
const { text, language, reshape } = form.elements;

export function pasteLyrics(words) {
  text.value = words;
  form.oninput();
  update({ sheet: "lyrics" });
}

/** Zooms in until a usual syllable fits under its note. */
function makeRoom(sung) {
  const needed = SYLLABLE_PX / median(sung.map((note) => note.offset - note.onset));
  if (needed > scale.second) zoomBy(needed / scale.second);
}

/** A note that only gains a syllable is as untouched as it was. */
function apply(version, before, { notes: placed, warnings, ...others }) {
  const notes = withCorrections(placed, before.placed ?? [], before.notes);
  const keyOf = ({ onset, offset, pitch }) => `${onset} ${offset} ${pitch}`;
  const mended = new Set(before.notes.filter((note) => !version.untouched.has(note)).map(keyOf));
  for (const note of notes) if (!mended.has(keyOf(note))) version.untouched.add(note);
  const fromLyrics = labelsOf(others);
  // The text's headings and chords enter the score with a new grid.
  if (fromLyrics || version.step.fromLyrics) version.editAndEstimate({ notes, placed, fromLyrics });
  else version.edit({ notes, placed });
  dismiss("lyrics");
  if (warnings.length) tell("lyrics", `${warnings.join(". ")}.`);
  if (version !== state.version) return;
  showVersion(version);
  update({ sheet: "score" });
  makeRoom(notes.filter((note) => note.lyric));
  $("#viewport").focus({ preventScroll: true });
}

const pasted = () => ({ text: text.value, keep_notes: !reshape.checked });

async function place(words) {
  const { take, version } = state;
  const { notes, choice, step } = version;
  const content = { ...choice, ...words, notes, language: language.value.trim() || null };
  const work = (signal, showProgress) => take.ask("/lyrics", content, { signal, showProgress });
  dismiss("lyrics");
  try {
    const placed = await whileBusy("lyrics", "Listening for the words…", work);
    const useThem = () => apply(version, step, placed);
    if (version.notes === notes) return useThem();
    const actions = {
      "Place them again": () => place(words.text ? pasted() : words),
      "Use the earlier notes": useThem,
    };
    tell("lyrics", "You have edited the notes while the words were being placed.", actions);
  } catch (error) {
    complain("lyrics", "Could not place the words", error);
  }
}

const keepSoon = debounced(SETTLE_MS, () => state.take && keep(state.take));
form.oninput = () => {
  state.take.words = { text: text.value, language: language.value };
  keepSoon();
};
form.onsubmit = (event) => {
  event.preventDefault();
  place(pasted());
};
$("#recognise").onclick = () => place({ recognise: true });

$("#unword").onclick = () => {
  const { version } = state;
  const notes = version.notes.map(({ lyric, starts_line, ...note }) => note);
  apply(version, { notes: version.notes, placed: version.notes }, { notes, warnings: [] });
};

watch(["take"], () => {
  text.value = state.take.words.text ?? "";
  language.value = state.take.words.language ?? "";
});
watch(["version"], () => {
  const { notes, untouched, inAFile } = state.version;
  const isOwnWork = Boolean(inAFile?.notes) || notes.some((note) => !untouched.has(note));
  if (reshape.defaultChecked === isOwnWork) reshape.checked = reshape.defaultChecked = !isOwnWork;
  form.hidden = !state.info.places_lyrics;
  $("#recognise").hidden = !state.info.recognises_lyrics;
  $("#no-aligner").hidden = state.info.places_lyrics;
  $("#unword").hidden = !notes.some((note) => note.lyric);
});
