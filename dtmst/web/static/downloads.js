// A button for each format. What is downloaded is what the page shows, edits included.

import { wholeRequest } from "./grid.js";
import { $, $$, element, saveAs } from "./helpers.js";
import { keep } from "./keeping.js";
import { complain, dismiss, onceSettled } from "./notices.js";
import { saveRecording } from "./opening.js";
import { readControls } from "./options.js";
import { state, watch } from "./state.js";

const NEED_WORDS = ["lrc", "lrc-lines", "ultrastar", "ass", "srt"];
const LABELS = {
  mid: ["MIDI", "For sequencers and instruments"],
  musicxml: ["MusicXML", "For MuseScore, Sibelius and Dorico"],
  pdf: ["Score, PDF", "The engraved score on A4 pages"],
  csv: ["CSV", "A table of the notes, and a label file for dtmst finetune"],
  json: ["JSON", "All of your work, to open again with the recording"],
  textgrid: ["Praat TextGrid", "The notes as a tier of intervals"],
  labels: ["Audacity labels", "The notes as a label track"],
  lrc: ["Lyrics, LRC", "The words with their times, for music players"],
  ultrastar: ["UltraStar", "The notes and the words, for karaoke games"],
  "lrc-lines": ["Lines, LRC", "A time for each line, for players that know no more"],
  ass: ["Karaoke, ASS", "Subtitles whose syllables light up as they are sung"],
  srt: ["Subtitles, SRT", "The lines of the lyrics, for video players"],
  ustx: ["OpenUtau", "The notes and the words, for a singing synthesiser"],
  chords: ["Chord labels", "The chords with their times, as text"],
  chordpro: ["ChordPro", "The words with their chords and sections, for songbook apps"],
  f0: ["Pitch curve", "Time and Hz, as text"],
  png: ["Picture, PNG", "The notes over a spectrogram"],
  svg: ["Picture, SVG", "The notes over a spectrogram"],
  preview: ["Preview, WAV", "The recording on the left, and the notes on the right"],
};

async function download(format, button) {
  if (button.ariaBusy === "true") return;
  const { take } = state;
  const options = readControls("#download");
  const part = format === "json" ? undefined : options.part; // that file keeps all of the work
  const name = take.stem + (part ? ` ${part}` : "") + state.info.formats[format];
  const make = async (signal, showProgress) => {
    const { version } = state;
    const { step } = version;
    const heard = format === "json" ? version.notesAsHeard : undefined;
    const content = { ...options, heard, ...(await wholeRequest()), part };
    saveAs(
      await take.ask(`/files/${format}`, content, { signal, showProgress, kind: "blob" }),
      name,
    );
    if (!part) version.markInFile(format, { step, quantise: options.quantise });
    keep(take);
  };
  dismiss("download");
  button.ariaBusy = true;
  try {
    await onceSettled(`download ${name}`, `Making ${name}…`, make);
  } catch (error) {
    complain("download", `Could not download ${name}`, error);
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
watch(["version", "marks"], () => {
  const hasWords = state.notes.some((note) => note.lyric);
  const hasChords = state.marks.chords.length > 0;
  const isOfUse = { chords: hasChords, chordpro: hasChords || hasWords };
  for (const button of $$("#formats [value]"))
    button.hidden = !(isOfUse[button.value] ?? (hasWords || !NEED_WORDS.includes(button.value)));
});
watch(["take"], () => (recording.hidden = !state.take.rate));
