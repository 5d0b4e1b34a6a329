// A file of notes goes to the take that it was meant for, and to no other.

import { call } from "./api.js";
import { choiceOf, pointToEdits, showChoice } from "./choice.js";
import { compareWith } from "./comparison.js";
import { counted } from "./helpers.js";
import { pasteLyrics } from "./lyrics.js";
import { complain, dismiss, isShown, settled, tell, whileBusy } from "./notices.js";
import { writeControls } from "./options.js";
import { showVersion, state, watch } from "./state.js";

let early = null; // a file that came before its recording, and waits as long as its notice shows

const routeOf = ({ name }) => `notes?${new URLSearchParams({ name })}`;

export function isNamedAfter(stem, { name }) {
  const { note_suffixes, formats } = state.info;
  const isSame = (suffix) => name.toLowerCase() === (stem + suffix).toLowerCase();
  return [...note_suffixes, ...Object.values(formats)].some(isSame);
}

/** What the file holds and the `version` that it is for, or null if the user has been told why not. */
async function read(file) {
  const { take } = state;
  const work = async (signal, showProgress) => {
    await settled(signal);
    const answer = await take.ask(`/${routeOf(file)}`, file, { signal });
    if (!answer.choice) return { ...answer, version: take.version };
    return { ...answer, version: await take.versionFor(choiceOf(answer), signal, showProgress) };
  };
  try {
    const answer = await whileBusy("notes", "Reading the notes…", work);
    if (answer.version.source === "choir" && answer.notes.some((note) => !note.voice)) {
      throw new Error(`${file.name} names no voices. Choose “One voice” first`);
    }
    return answer;
  } catch (error) {
    const useAsLyrics = async () => {
      dismiss("notes");
      pasteLyrics(await file.text());
    };
    const actions = /\.txt$/i.test(file.name) ? { "Use it as lyrics": useAsLyrics } : {};
    complain("notes", "Could not open the notes", error, actions);
    return null;
  }
}

function use({ name }, answer) {
  const [{ take, version: left }, { version, notes, warnings }] = [state, answer];
  const { quantise, pitch_bends, part, ...music } = answer.music;
  version.openNotes({ ...answer, music });
  if (answer.choice) writeControls("#download", { quantise, pitch_bends });
  showVersion((take.version = version));
  showChoice();
  if (version !== left) {
    dismiss("heard");
    pointToEdits(left);
  }
  const done = `${name} has ${counted(notes.length, "note")}. Undo brings back those before`;
  dismiss("open");
  tell("notes", `${[done, ...warnings].join(". ")}.`);
}

async function useNotes(file) {
  dismiss("notes");
  const answer = await read(file); // another choice may be on its way by now
  if (answer) use(file, answer);
}

/** A MIDI file with the take's own name is more likely its transcription. */
const isScore = (file) =>
  /\.(musicxml|mxl|xml)$/i.test(file.name) ||
  (/\.midi?$/i.test(file.name) && !isNamedAfter(state.take.stem, file));

/** A file of another name gets a question, unless it came with the recording and costs no edits. */
export async function openNotes(file, { cameWithIt = false } = {}) {
  if (isScore(file)) {
    const actions = { "Use its notes": () => useNotes(file) };
    tell("notes", `${file.name} is taken as the score to compare with.`, actions);
    return compareWith(file);
  }
  const answer = await read(file);
  if (!answer) return;
  const [{ take }, { version }] = [state, answer];
  const isMeant = isNamedAfter(take.stem, file) || (cameWithIt && !version.hasUnsavedNotes);
  if (isMeant) return use(file, answer);
  const question = `${file.name} is not named after ${take.name}. Should its notes replace these?`;
  const compare = () => {
    dismiss("notes");
    compareWith(file);
  };
  tell("notes", question, { "Use its notes": () => useNotes(file), "Compare with it": compare });
}

/** Until the next take is on show. A file that has no notes is refused at once. */
export async function holdNotes(file) {
  early = file;
  tell("early", `Reading ${file.name}…`);
  const isHeld = () => early === file && isShown("early");
  try {
    await call(routeOf(file), { method: "POST", body: file });
    const next = `Now open the recording to which ${file.name} belongs, or record it.`;
    if (isHeld()) tell("early", next);
  } catch (error) {
    if (!isHeld()) return;
    dismiss("early");
    complain("open", "Could not open the notes", error);
  }
}

watch(["view"], () => {
  if (state.view !== "take" || !isShown("early")) return;
  dismiss("early");
  openNotes(early);
});
