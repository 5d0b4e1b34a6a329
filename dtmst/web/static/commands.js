// What the buttons and keys do, by name, and when they can do it.

import * as editing from "./editing.js";
import { barAround, beatAt, lineAfter, snapped, timeOfBeat } from "./grid.js";
import { $ } from "./helpers.js";
import { typeMark } from "./mark-fields.js";
import { goToMark, indexAt, moveMark, pickedMark, placeNear, setMark } from "./marks.js";
import { seek, setLoop, togglePlaying } from "./player.js";
import { scale, zoomBy, zoomRowsBy } from "./roll.js";
import * as selection from "./selection.js";
import { selecting, state, update } from "./state.js";

const { move } = editing;
const { chosenNote, extendTo } = selection;
const NUDGE_S = 0.01;
const CURSOR_STEP_S = 0.1;
const ZOOM_STEP = 1.5;

const hasNote = () => state.selected !== null;
const onNotes = (run) => ({ run, enabled: hasNote });
const onOneNote = (run) => ({ run, enabled: () => state.selection.length === 1 });
const inChoir = (run) => ({ run, enabled: () => hasNote() && state.version.isChoir });
const toVoice = (place) => ({
  run: () => editing.moveToVoice(state.version.voices[place]),
  enabled: () => hasNote() && place in state.version.voices,
});
const onAnyNotes = (run) => ({ run, enabled: () => state.notes.length > 0 });
const nudge = (edge, seconds) =>
  onOneNote(() => editing.resize(edge, chosenNote()[edge] + seconds));

function stepOnGrid(steps) {
  const { onset } = chosenNote();
  move(snapped(onset, scale.second, steps) - onset, 0);
}

/** The first or the last note of the selected note's voice. */
function endOfVoice(find) {
  return state.notes[find]((note) => note.voice === (chosenNote() ?? state.notes[0]).voice);
}

function extendBy(direction) {
  const { notes, selected } = state;
  if (notes[selected + direction]?.voice === chosenNote().voice) extendTo(selected + direction);
}

/** The selected notes, or else the bar at the cursor. */
function toggleLoop() {
  if (state.loop) return setLoop(null);
  if (hasNote()) return setLoop(selection.selectedSpan());
  if (!state.grid) return setLoop([0, state.duration]);
  const beat = Math.max(Math.floor(beatAt(state.time)), 0);
  setLoop([timeOfBeat(barAround(beat).first), timeOfBeat(lineAfter(beat))]);
}

function fit() {
  zoomBy(0);
  zoomRowsBy(1 / scale.tallness);
}

const typeIn = (lane, isNew) => ({
  run: () => typeMark(lane, { isNew }),
  enabled: () => Boolean(state.grid) && state.version.step.music[lane] !== false,
});
const onMark = (run) => ({ run: () => run(state.picked), enabled: () => Boolean(pickedMark()) });
const markBy = (steps) => ({
  run({ lane, time } = state.picked) {
    goToMark(lane, indexAt(state.marks[lane], time) + steps);
  },
});
const stepMark = (steps) => onMark(({ lane }) => moveMark((at) => placeNear(lane, at, steps)));

// While a chord or a section is picked, these act on it.
const ON_A_MARK = {
  previous: markBy(-1),
  next: markBy(1),
  first: markBy(-Infinity),
  last: markBy(Infinity),
  earlier: stepMark(-1),
  later: stepMark(1),
  "step-earlier": stepMark(-1),
  "step-later": stepMark(1),
  delete: onMark((picked) => setMark(picked, "")),
  deselect: { run: () => update({ picked: null }) },
};

const COMMANDS = {
  previous: onAnyNotes(() => selection.chooseNeighbour(-1)),
  next: onAnyNotes(() => selection.chooseNeighbour(1)),
  first: onAnyNotes(() => selection.choose(endOfVoice("findIndex"))),
  last: onAnyNotes(() => selection.choose(endOfVoice("findLastIndex"))),
  "voice-above": inChoir(() => selection.chooseInNextVoice(-1)),
  "voice-below": inChoir(() => selection.chooseInNextVoice(1)),
  "extend-back": onNotes(() => extendBy(-1)),
  "extend-on": onNotes(() => extendBy(1)),
  "extend-to-first": onNotes(() => extendTo(endOfVoice("findIndex"))),
  "extend-to-last": onNotes(() => extendTo(endOfVoice("findLastIndex"))),
  "select-all": onAnyNotes(selection.selectAll),
  deselect: onNotes(() => update(selecting([]))),
  raise: onNotes(() => move(0, 1)),
  lower: onNotes(() => move(0, -1)),
  "raise-octave": onNotes(() => move(0, 12)),
  "lower-octave": onNotes(() => move(0, -12)),
  earlier: onNotes(() => move(-NUDGE_S, 0)),
  later: onNotes(() => move(NUDGE_S, 0)),
  "step-earlier": onNotes(() => stepOnGrid(-1)),
  "step-later": onNotes(() => stepOnGrid(1)),
  "start-earlier": nudge("onset", -NUDGE_S),
  "start-later": nudge("onset", NUDGE_S),
  "end-earlier": nudge("offset", -NUDGE_S),
  "end-later": nudge("offset", NUDGE_S),
  ...Object.fromEntries([..."123456789"].map((key) => [`voice-${key}`, toVoice(key - 1)])),
  "type-pitch": onNotes(() => $("#inspector [name=pitch]").select()),
  split: onOneNote(() => editing.split(state.time)),
  delete: onNotes(editing.remove),
  merge: { run: editing.merge, enabled: () => editing.mergeable() !== null },
  add: {
    run: () => editing.add(state.time),
    enabled: () => editing.restingVoices(state.time).length > 0,
  },
  "type-chord": typeIn("chords", false),
  "add-chord": typeIn("chords", true),
  "type-section": typeIn("sections", false),
  "add-section": typeIn("sections", true),
  bar: { run: editing.startBar },
  estimate: { run: editing.estimateAgain },
  snap: { run: () => $("#snap").click() },
  undo: { run: () => editing.travel(-1), enabled: () => state.version.canTravel(-1) },
  redo: { run: () => editing.travel(1), enabled: () => state.version.canTravel(1) },
  play: { run: togglePlaying },
  loop: { run: toggleLoop },
  back: { run: () => seek(state.time - CURSOR_STEP_S) },
  forward: { run: () => seek(state.time + CURSOR_STEP_S) },
  "zoom-in": { run: () => zoomBy(ZOOM_STEP) },
  "zoom-out": { run: () => zoomBy(1 / ZOOM_STEP) },
  taller: { run: () => zoomRowsBy(ZOOM_STEP) },
  flatter: { run: () => zoomRowsBy(1 / ZOOM_STEP) },
  fit: { run: fit },
};

const commandOf = (name) => (state.picked && ON_A_MARK[name]) ?? COMMANDS[name];

/** None is during a drag, when the notes on show are a draft. */
export function isEnabled(name) {
  const isAtRest = state.view === "take" && state.notes === state.version.notes;
  return isAtRest && (commandOf(name).enabled?.() ?? true);
}

export function run(name) {
  if (isEnabled(name)) commandOf(name).run();
}
