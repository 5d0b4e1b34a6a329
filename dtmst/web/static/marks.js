// Chords and sections, which are called marks. The server reads, places and names them.
// Each holds until the next. The user's corrections are a step's `ownMarks`, in seconds.

import { addStep } from "./editing.js";
import { barAround, beatAt, gridOf, lineAfter, timeOfBeat } from "./grid.js";
import { $, haveSameValues } from "./helpers.js";
import { complain, dismiss, settled, whileBusy } from "./notices.js";
import { seek } from "./player.js";
import { NO_MARKS, selecting, showVersion, state, update, watch } from "./state.js";
import { audition, chordNotes } from "./synth.js";

const SLACK_S = 0.002; // times are rounded
let known = {}; // the last answer, and what was `asked`
let editCount = 0;

export const indexAt = (marks, time) => marks.findLastIndex(({ onset }) => onset <= time + SLACK_S);
export const markAt = (lane, time) => state.marks[lane][indexAt(state.marks[lane], time)];

export function pickedMark() {
  const { picked } = state;
  return picked && !picked.isNew ? markAt(picked.lane, picked.time) : undefined;
}

function questionOf({ music: { key, chords }, timing: { grid }, ownMarks }) {
  return { grid, key, chords, own_marks: ownMarks };
}

async function ask(take, { choice }, question, signal) {
  const hasMarks = question.grid.chords || question.grid.sections || question.own_marks;
  const request = { ...choice, ...question, notes: [] };
  return hasMarks ? take.ask("/marks", request, { signal }) : NO_MARKS;
}

async function marksOf(take, version) {
  const { choice, step } = version;
  await gridOf(take, { choice, step });
  const asked = questionOf(step);
  if (!known.asked || !haveSameValues(asked, known.asked)) {
    const entry = { asked, answer: ask(take, version, asked) };
    entry.answer.catch(() => (entry.asked = null));
    known = entry;
  }
  return known.answer;
}

async function showMarks() {
  const { take, version } = state;
  const { step } = version;
  const marks = await marksOf(take, version).catch(() => null); // the score says what went wrong
  const isStillWanted = state.view === "take" && state.version.step === step;
  if (marks && isStillWanted && marks !== state.marks) update({ marks });
}

/** Where a mark may stand: the nearest beat or bar line, or the one `steps` from there. */
export function placeNear(lane, time, steps = 0) {
  const within = (beat) => Math.max(timeOfBeat(Math.max(beat, 0)), 0);
  if (lane === "chords") return within(Math.round(beatAt(time)) + steps);
  const beat = Math.max(beatAt(time), 0);
  const lines = [barAround(beat).first, lineAfter(beat)];
  const line = lines[Number(beat - lines[0] > lines[1] - beat)];
  if (steps > 0) return within(lineAfter(line));
  return within(steps < 0 ? barAround(Math.max(line - 0.5, 0)).first : line);
}

/** The keys, the buttons and the field then act on the mark that holds at this time. */
export function pick(lane, time, { isNew = false } = {}) {
  update({ ...selecting([]), picked: { lane, time, isNew } });
  const mark = pickedMark();
  if (mark) $("#spoken").textContent = `${mark.name}, from ${mark.onset} s`;
}

export function sound(mark) {
  if (mark?.pitches) audition(...chordNotes(mark));
}

/** `index` may lie beyond the lane's ends. */
export function goToMark(lane, index) {
  const marks = state.marks[lane];
  const mark = marks[Math.max(Math.min(index, marks.length - 1), 0)];
  if (!mark) return;
  pick(lane, mark.onset);
  seek(mark.onset);
  sound(mark);
}

const plain = (marks) => marks.map(({ onset, label, is_edited }) => ({ onset, label, is_edited }));

/**
 * One step of undo. Edits wait for each other, so `change` gets the lane's marks as they then are.
 * It gives the new ones, or nothing for no edit. Resolves to whether the server has taken them.
 */
async function edit(lane, change, afterwards = () => {}) {
  const { take, version } = state;
  const work = async (signal) => {
    await settled(signal);
    const wanted = change(plain((await marksOf(take, version))[lane]));
    if (!wanted) return;
    const { step } = version;
    const question = { ...questionOf(step), own_marks: { ...step.ownMarks, [lane]: wanted } };
    const marks = await ask(take, version, question, signal);
    if (state.version !== version) return;
    addStep({ ownMarks: { ...step.ownMarks, [lane]: plain(marks[lane]) } });
    known = { asked: { ...question, own_marks: version.step.ownMarks }, answer: marks };
    showVersion(version, { ...selecting(state.selection, state.selected), marks });
    afterwards();
  };
  dismiss("marks");
  try {
    await whileBusy(`marks ${editCount++}`, `Changing the ${lane}…`, work);
    return true;
  } catch (error) {
    complain("marks", `Could not change the ${lane}`, error);
    return false;
  }
}

/** Names the mark at `time`, or starts a new one there. Without a text, it removes that mark. */
export function setMark({ lane, time, isNew }, text) {
  const change = (marks) => {
    const index = indexAt(marks, time);
    if (!text) return isNew || index < 0 ? null : marks.toSpliced(index, 1);
    const onset = isNew || index < 0 ? placeNear(lane, time) : marks[index].onset;
    const others = marks.filter((mark) => Math.abs(mark.onset - onset) > SLACK_S);
    return [...others, { onset, label: text, is_edited: true }];
  };
  return edit(lane, change, () => state.picked?.time === time && sound(markAt(lane, time)));
}

/** `placeOf` gets the picked mark's onset. The mark stays between its neighbours. */
export function moveMark(placeOf) {
  const { lane } = state.picked;
  let onset;
  const change = (marks) => {
    const index = state.picked?.lane === lane ? indexAt(marks, state.picked.time) : -1;
    if (index < 0) return null;
    onset = placeOf(marks[index].onset);
    const [before, after] = [marks[index - 1]?.onset ?? -1, marks[index + 1]?.onset];
    const hasRoom = onset > before + SLACK_S && onset < (after ?? state.duration) - SLACK_S;
    const isMoved = hasRoom && Math.abs(onset - marks[index].onset) > SLACK_S;
    return isMoved ? marks.with(index, { ...marks[index], onset, is_edited: true }) : null;
  };
  return edit(lane, change, () => pick(lane, onset));
}

watch(["version", "grid"], () => state.view === "take" && showMarks());
watch(["selection"], () => state.picked && state.selection.length && update({ picked: null }));
watch(["marks"], () => {
  const isHidden = state.picked?.lane === "chords" && state.version.step.music.chords === false;
  if (isHidden) update({ picked: null });
});
