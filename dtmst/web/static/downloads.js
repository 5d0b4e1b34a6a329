// A button for each format. What is downloaded is what the page shows, edits included.

import { $, element, saveAs } from "./helpers.js";
import { complain, dismiss } from "./notices.js";
import { saveRecording } from "./opening.js";
import { musicOptions } from "./score.js";
import { state, watch } from "./state.js";

const LABELS = {
  mid: ["MIDI", "For sequencers and instruments"],
  musicxml: ["MusicXML", "For MuseScore, Sibelius and Dorico"],
  pdf: ["Score, PDF", "The engraved score on A4 pages"],
  csv: ["CSV", "A table of the notes, and a label file for dtmst finetune"],
  json: ["JSON", "The notes, tempo, metre and key"],
  textgrid: ["Praat TextGrid", "The notes as a tier of intervals"],
  labels: ["Audacity labels", "The notes as a label track"],
  f0: ["Pitch curve", "Time and Hz, as text"],
  png: ["Picture, PNG", "The notes over a spectrogram"],
  svg: ["Picture, SVG", "The notes over a spectrogram"],
  preview: ["Preview, WAV", "The recording on the left, and the notes on the right"],
};

async function download(format, button) {
  if (button.getAttribute("aria-busy") === "true") return;
  const { take, version } = state;
  const { notes } = version;
  const content = { ...version.choice, ...musicOptions("#music, #download"), notes };
  const stem = take.file.name.replace(/(?<=.)\.[^.]*$/, "");
  dismiss("download");
  button.setAttribute("aria-busy", true);
  try {
    const blob = await take.ask(`/files/${format}`, content, { kind: "blob" });
    saveAs(blob, stem + state.info.formats[format]);
    if (format !== "f0") version.markSaved(notes);
  } catch (error) {
    complain("download", "Could not download", error);
  }
  button.setAttribute("aria-busy", false);
}

function formatButton(format) {
  const [label, title] = LABELS[format] ?? [format, ""];
  const button = element("button", { title, value: format }, label);
  button.onclick = () => download(format, button);
  return button;
}

const recording = element("button", { title: "What you sang, as WAV" }, "Your recording");
recording.onclick = () => saveRecording(state.take);

watch(["info"], () => {
  $("#formats").replaceChildren(...Object.keys(state.info.formats).map(formatButton), recording);
});
watch(["take"], () => (recording.hidden = !state.take.isSung));
