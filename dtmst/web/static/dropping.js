// Files that the user drops or picks: a recording, its notes, or both.

import { copyOf } from "./files.js";
import { $, $$ } from "./helpers.js";
import { holdNotes, isNamedAfter, openNotes } from "./note-files.js";
import { complain, dismiss, isBusy, tell } from "./notices.js";
import { openFile, serverInfo } from "./opening.js";
import { state } from "./state.js";
import { stemOf } from "./take.js";

const SCORES = /\.(mscz|pdf)$/i; // that we cannot read

/** Lower is better: our JSON holds all, and a table keeps fractional pitches. -1 is no note file. */
const rankOf = ({ name }) =>
  [".json", ...state.info.note_suffixes].findIndex((suffix) => name.toLowerCase().endsWith(suffix));

async function openFiles(files) {
  if (!files.length) return;
  await serverInfo();
  const refuse = (text) => tell("open", text, {}, "alert");
  if (state.view === "live") {
    return refuse(
      `Could not open ${files[0].name} while you record. Press Stop, and drop it again.`,
    );
  }
  const noteFiles = files.filter((file) => rankOf(file) >= 0).sort((a, b) => rankOf(a) - rankOf(b));
  const [recording, ...others] = files.filter(
    (file) => rankOf(file) < 0 && !SCORES.test(file.name),
  );
  if (others.length)
    return refuse("Please drop one recording at a time, with its notes if you like.");
  if (!recording && !noteFiles.length) {
    return refuse(`Could not open ${files[0].name}. Export its score as MusicXML, and drop that.`);
  }
  if (!noteFiles.length) return openFile(recording);
  const stem = stemOf((recording ?? state.take)?.name ?? "");
  const notes = await copyOf(noteFiles.find((file) => isNamedAfter(stem, file)) ?? noteFiles[0]);
  dismiss("early", "open");
  if (!recording)
    return state.view === "take" && !isBusy("take") ? openNotes(notes) : holdNotes(notes);
  if (await openFile(recording)) await openNotes(notes, { cameWithIt: true });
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
