// The fields under the piano roll in which a chord or a section's name is typed.

import { $ } from "./helpers.js";
import { goToMark, indexAt, markAt, pick, placeNear, setMark } from "./marks.js";
import { state, update, watch } from "./state.js";
import { abandonTyping, finishTyping, typing, whenEntered } from "./typing.js";

const fields = $("#marking").elements;
let entering = null; // the edit that the last typing has led to

function showFields() {
  if (state.view !== "take") return;
  const { picked, time, version } = state;
  $("#marking").disabled = !state.grid;
  for (const each of $("#marking").querySelectorAll(".for-chords")) {
    each.hidden = version.step.music.chords === false;
  }
  for (const field of [fields["mark-chords"], fields["mark-sections"]]) {
    const own = picked?.lane === field.dataset.lane ? picked : { time };
    const name = own.isNew ? "" : (markAt(field.dataset.lane, own.time)?.name ?? "");
    if (field !== typing && field.value !== name) field.value = name;
  }
}

/** For the mark that is picked or at the cursor, or for a new one there. */
export function typeMark(lane, { isNew = false } = {}) {
  if (isNew) pick(lane, placeNear(lane, state.time), { isNew });
  fields[`mark-${lane}`].focus();
  fields[`mark-${lane}`].select();
}

// The cursor may move on while the user types.
$("#marking").addEventListener("focusin", ({ target: { dataset } }) => {
  const { lane } = dataset;
  if (!lane || state.picked?.lane === lane) return;
  const isNew = !markAt(lane, state.time);
  pick(lane, isNew ? placeNear(lane, state.time) : state.time, { isNew });
});

whenEntered($("#marking"), async ({ value }) => {
  const { picked } = state;
  entering = picked && setMark(picked, value.trim());
  if ((await entering) && state.picked === picked) pick(picked.lane, picked.time);
  showFields();
});

// After the typing has been taken, a mark that was never named is given up.
$("#marking").addEventListener("focusout", async () => {
  const { picked } = state;
  await entering;
  if (picked?.isNew && state.picked === picked) update({ picked: null });
});

// Enter goes on to the next chord, so that a passage can be typed through.
$("#marking").onkeydown = async ({ key, target, isComposing }) => {
  const [{ picked }, { lane }] = [state, target.dataset];
  if (isComposing || !lane || !["Enter", "Escape"].includes(key)) return;
  const next = picked && state.marks[lane][indexAt(state.marks[lane], picked.time) + 1];
  const isTyped = target === typing;
  if (key === "Enter") finishTyping();
  else abandonTyping();
  const goesOn = key === "Enter" && lane === "chords" && next && !picked.isNew;
  if (goesOn) goToMark(lane, indexAt(state.marks[lane], next.onset));
  showFields();
  if (goesOn) target.select();
  else $("#viewport").focus({ preventScroll: true });
  if (key === "Escape" || !isTyped || (await entering) || typing) return;
  pick(lane, picked.time, picked); // back to what was refused
  typeMark(lane);
};

watch(["marks", "picked", "time", "grid", "version"], showFields);
