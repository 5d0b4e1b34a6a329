// The sections and the chords, in two lanes between the piano roll's ruler and its notes.

import { $, element } from "./helpers.js";
import { state } from "./state.js";

const LANE_PX = { sections: 20, chords: 28 };
const LANES = Object.keys(LANE_PX);
const boxes = new Map(); // by lane and index; one that a finger holds must stay in the page

const heightOf = (lane) =>
  state.marks[lane].length || state.picked?.lane === lane ? LANE_PX[lane] : 0;

/** In pixels. A lane without marks has none. */
export const lanesHeight = () => LANES.reduce((sum, lane) => sum + heightOf(lane), 0);

/** With an empty one where a new mark is being typed. */
function marksIn(lane) {
  const { marks, picked } = state;
  if (picked?.lane !== lane || !picked.isNew) return marks[lane];
  const others = marks[lane].filter(({ onset }) => Math.abs(onset - picked.time) > 0.002);
  return [...others, { onset: picked.time, name: "?" }].sort((a, b) => a.onset - b.onset);
}

function drawLane(lane, from, to) {
  const [marks, { picked }] = [marksIn(lane), state];
  const time = picked?.lane === lane ? picked.time + 0.002 : -1;
  $(`#${lane}-lane`).style.height = `${heightOf(lane)}px`;
  return marks.flatMap(({ onset, name, label, is_edited }, index) => {
    const [offset, id] = [marks[index + 1]?.onset ?? state.duration, `${lane}-${index}`];
    if (offset < from || onset > to) return [];
    if (!boxes.has(id)) {
      boxes.set(id, $(`#${lane}-lane`).appendChild(element("div", { id }, element("bdi"))));
    }
    const box = boxes.get(id);
    box.style.cssText = `--onset: ${onset}; --offset: ${offset}`;
    box.firstChild.textContent = box.title = name;
    box.classList.toggle("mended", Boolean(is_edited));
    box.classList.toggle("silent", lane === "chords" && label === "N");
    box.classList.toggle("picked", onset <= time && time < offset);
    return id;
  });
}

/** Between two times. */
export function drawMarks(from, to) {
  const drawn = new Set(LANES.flatMap((lane) => drawLane(lane, from, to)));
  for (const [id, box] of boxes) if (!drawn.has(id) && boxes.delete(id)) box.remove();
}

/** The lane and the index of the mark under the pointer, if there is one. */
export function markUnder({ target }) {
  const [lane, index] = target.closest(".lane > div")?.id.split("-") ?? [];
  return lane && { lane, index: Number(index) };
}
