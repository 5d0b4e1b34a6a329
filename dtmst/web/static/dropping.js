// Files that the user drops or picks: a recording, its notes, or both.

import { arranged } from "./edits.js";
import { $, $$, counted } from "./helpers.js";
import { pasteLyrics } from "./lyrics.js";
import { complain, dismiss, tell, whileBusy } from "./notices.js";
import { openFile, serverInfo } from "./opening.js";
import { showVersion, state } from "./state.js";

const SCORES = /\.(musicxml|mxl|xml|mscz|pdf)$/i;
let early = null; // a note file that came before its recording

/** Lower is better: a table keeps fractional pitches, and MIDI does not. -1 is no note file. */
const rankOf = ({ name }) =>
  state.info.note_suffixes.findIndex((suffix) => name.toLowerCase().endsWith(suffix));

async function openNotes(file) {
  const { take, version } = state;
  const route = `/notes?${new URLSearchParams({ name: file.name })}`;
  try {
    const read = await whileBusy("notes", "Reading the notes…", (signal) =>
      take.ask(route, file, { signal }),
    );
    if (version.source === "choir" && !read.notes[0].voice) {
      throw new Error(`${file.name} names no voices. Choose “One voice” first`);
    }
    const notes = arranged(read.notes);
    version.editAndEstimate({ notes, lineStarts: [] });
    version.inAFile = notes;
    for (const note of notes) version.untouched.add(note);
    if (version === state.version) showVersion(version);
    const done = `${file.name} has ${counted(notes.length, "note")}. Undo brings back those before`;
    dismiss("open");
    tell("notes", `${[done, ...read.warnings].join(". ")}.`);
  } catch (error) {
    const useAsLyrics = async () => {
      dismiss("notes");
      pasteLyrics(await file.text());
    };
    const actions = /\.txt$/i.test(file.name) ? { "Use it as lyrics": useAsLyrics } : {};
    complain("notes", "Could not open the notes", error, actions);
  }
}

async function openFiles(files) {
  if (!files.length || state.view === "live") return;
  await serverInfo();
  const refuse = (text) => tell("open", text, {}, "alert");
  const noteFiles = files.filter((file) => rankOf(file) >= 0).sort((a, b) => rankOf(a) - rankOf(b));
  const [recording, ...others] = files.filter(
    (file) => rankOf(file) < 0 && !SCORES.test(file.name),
  );
  if (others.length)
    return refuse("Please drop one recording at a time, with its notes if you like.");
  if (!recording && !noteFiles.length) {
    return refuse(
      `Could not open ${files[0].name}: dtmst reads no scores. Save its notes as MIDI.`,
    );
  }
  const stem = recording?.name.replace(/[^.]*$/, "");
  const notes = noteFiles.find(({ name }) => name.startsWith(stem)) ?? noteFiles[0] ?? early;
  early = null;
  if (recording && !(await openFile(recording))) return;
  if (notes && state.take) return openNotes(notes);
  if (!notes) return;
  early = notes;
  tell("notes", `Now open the recording to which ${notes.name} belongs.`);
}

const tryToOpen = (files) =>
  openFiles([...files]).catch((error) => complain("open", "Could not open the file", error));

for (const button of $$("[data-action=open]")) button.onclick = () => $("#file").click();
$("#file").onchange = ({ target }) => {
  tryToOpen(target.files);
  target.value = "";
};

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.toggle("dropping", state.view !== "live");
});
addEventListener("dragleave", ({ relatedTarget }) => {
  if (!relatedTarget) document.body.classList.remove("dropping");
});
addEventListener("drop", (event) => {
  if (!hasFiles(event) && event.target.matches("textarea")) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  tryToOpen(event.dataTransfer.files);
});
