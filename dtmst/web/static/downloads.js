// A button for each format. What is downloaded is what the page shows, edits included.

import { wholeRequest } from "./grid.js";
import { $, $$, element, saveAs } from "./helpers.js";
import { keep } from "./keeping.js";
import { complain, dismiss, whileBusy } from "./notices.js";
import { saveRecording } from "./opening.js";
import { readControls } from "./options.js";
import { state, watch } from "./state.js";

// Only these can be opened again as notes, so only these count as having saved the edits.
const NOTE_FILES = ["mid", "csv", "json", "textgrid", "labels"];
const NEED_WORDS = ["lrc", "ultrastar"];
const LABELS = {
  mid: ["MIDI", "For sequencers and instruments"],
  musicxml: ["MusicXML", "For MuseScore, Sibelius and Dorico"],
  pdf: ["Score, PDF", "The engraved score on A4 pages"],
  csv: ["CSV", "A table of the notes, and a label file for dtmst finetune"],
  json: ["JSON", "The notes, tempo, metre and key"],
  textgrid: ["Praat TextGrid", "The notes as a tier of intervals"],
  labels: ["Audacity labels", "The notes as a label track"],
  lrc: ["Lyrics, LRC", "The words with their times, for music players"],
  ultrastar: ["UltraStar", "The notes and the words, for karaoke games"],
  f0: ["Pitch curve", "Time and Hz, as text"],
  png: ["Picture, PNG", "The notes over a spectrogram"],
  svg: ["Picture, SVG", "The notes over a spectrogram"],
  preview: ["Preview, WAV", "The recording on the left, and the notes on the right"],
};

async function download(format, button) {
  if (button.ariaBusy === "true") return;
  const { take, version } = state;
  const { notes, music } = version.step;
  const name = take.stem + state.info.formats[format];
  const make = async (signal, showProgress) => {
    const content = { ...readControls("#download"), ...(await wholeRequest()) };
    return take.ask(`/files/${format}`, content, { signal, showProgress, kind: "blob" });
  };
  dismiss("download");
  button.ariaBusy = true;
  try {
    saveAs(await whileBusy(`download ${name}`, `Making ${name}…`, make), name);
    if (NOTE_FILES.includes(format) && !music.transpose) version.inAFile = notes;
    if (take === state.take) keep(take);
  } catch (error) {
    complain("download", "Could not download", error);
  }
  button.ariaBusy = false;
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
watch(["version"], () => {
  const hasWords = state.notes.some((note) => note.lyric);
  for (const button of $$("#formats [value]"))
    button.hidden = !hasWords && NEED_WORDS.includes(button.value);
});
watch(["take"], () => (recording.hidden = !state.take.rate));
