// What the page shows. Each part watches the fields that it draws.

export const NO_MARKS = { chords: [], sections: [] };

export const state = {
  view: "welcome", // or "take", or "live" while the microphone is on
  info: null, // the server's systems, formats and limits
  take: null,
  waiting: null, // a take from the microphone that has no notes yet
  keeping: null, // the take whose standing in the store has just changed
  version: null, // announced again after each edit
  notes: [], // the version's, or a draft of them during a drag, or those sung so far
  curve: { times: [], lines: [] }, // a line of pitches for each voice
  waveform: [],
  grid: null, // the beats and bars, as the server gives them
  marks: NO_MARKS, // the chords and the sections, as the server gives them
  picked: null, // a lane and a time in it, if the keys act on a mark and not on notes
  barOne: 0, // when the bar begins that the score numbers 1
  duration: 0,
  selection: [], // indices into the notes, in order
  selected: null, // the one among them that the keys and the fields are at
  time: 0,
  playing: false,
  loop: null, // its start and its end
  sheet: "score", // the tab under the piano roll
};

export const takesInHand = () => [state.take, state.waiting].filter(Boolean);

const watchers = [];

export function watch(fields, react) {
  watchers.push({ fields, react });
}

export function update(changes) {
  Object.assign(state, changes);
  for (const { fields, react } of watchers) {
    if (fields.some((field) => field in changes)) react();
  }
}

/** The changes that select these notes. */
export function selecting(selection, selected = selection[0] ?? null) {
  return { selection, selected };
}

export function showVersion(version, changes = {}) {
  update({ version, notes: version.notes, curve: version.curve, ...selecting([]), ...changes });
}

/** What the view of a take or a recording starts from. */
export const AFRESH = {
  time: 0,
  loop: null,
  grid: null,
  marks: NO_MARKS,
  picked: null,
  barOne: 0,
  waveform: [],
};

export function showTake(take) {
  const { duration, waveform } = take;
  showVersion(take.version, { ...AFRESH, view: "take", take, duration, waveform });
}
