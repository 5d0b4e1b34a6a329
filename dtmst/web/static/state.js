// What the page shows. Each part watches the fields that it draws.

export const state = {
  view: "welcome", // or "take", or "live" while the microphone is on
  info: null, // the server's systems, formats and limits
  take: null,
  version: null, // announced again after each edit
  notes: [], // the version's, or a draft of them during a drag, or those sung so far
  curve: { times: [], pitches: [] },
  duration: 0,
  selected: null, // an index into the notes
  time: 0,
  playing: false,
};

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

export function showVersion(version, changes = {}) {
  update({ version, notes: version.notes, curve: version.curve, selected: null, ...changes });
}

export function showTake(take) {
  showVersion(take.version, { view: "take", take, duration: take.duration, time: 0 });
}
