// The pitch curve and the ruler, drawn only near what is in sight, so that length costs nothing.

import { $, clock, firstIndex } from "./helpers.js";
import { state } from "./state.js";

const TICK_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];
const MIN_TICK_PX = 64;
const MAX_LEAP = 4; // semitones in one step; more is a slip of the tracker, and gets no line

function drawRuler(from, to, { second }) {
  const step = TICK_STEPS_S.find((each) => each * second >= MIN_TICK_PX) ?? TICK_STEPS_S.at(-1);
  const labels = [];
  let path = "";
  for (let count = Math.floor(from / step); count * step < to; count++) {
    const x = Math.round(count * step * second);
    const label = document.createElementNS($("#seconds").namespaceURI, "text");
    label.setAttribute("x", x + 5);
    label.setAttribute("y", 15);
    label.textContent = clock(count * step, step < 1 ? 1 : 0);
    labels.push(label);
    path += `M${x} 6V2000`;
  }
  $("#ticks").setAttribute("d", path);
  $("#seconds").replaceChildren(...labels);
}

function drawCurve(from, to, { second, row, top, low, ruler }) {
  const { times, pitches } = state.curve;
  let [path, lastX, lastPitch] = ["", -Infinity, null];
  for (let frame = firstIndex(times, (time) => time >= from); times[frame] < to; frame++) {
    const [x, pitch] = [times[frame] * second, pitches[frame]];
    if (pitch === null || pitch > top + 0.5 || pitch < low - 0.5) {
      lastPitch = null;
    } else if (x - lastX >= 0.5) {
      const y = ruler + (top + 0.5 - pitch) * row;
      const joins = lastPitch !== null && Math.abs(pitch - lastPitch) <= MAX_LEAP;
      path += `${joins ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`;
      [lastX, lastPitch] = [x, pitch];
    }
  }
  $("#curve").setAttribute("d", path);
}

export function drawOverlay({ scrollLeft, clientWidth }, scale) {
  const from = Math.max(scrollLeft - clientWidth / 2, 0) / scale.second;
  const to = (scrollLeft + 1.5 * clientWidth) / scale.second;
  drawRuler(from, to, scale);
  drawCurve(from, to, scale);
}
