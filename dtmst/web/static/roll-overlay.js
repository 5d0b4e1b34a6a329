// What the piano roll draws besides its notes: the ruler, the bars, the waveform and the curve.

import { barAround, beatAt, pointsInBeat, timeOfBeat } from "./grid.js";
import { $, clock, firstIndex, svgElement } from "./helpers.js";
import { state } from "./state.js";
import { colourOf } from "./voices.js";

const TICK_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];
const [MIN_TICK_PX, MIN_BEAT_PX, MIN_BAR_PX] = [64, 8, 30];
const MAX_LEAP = 4; // semitones in one step; more is a slip of the tracker, and gets no line
const [WAVEFORM_RATE, WAVEFORM_TOP] = [100, 255];

function drawSeconds(from, to, { second }) {
  const step = TICK_STEPS_S.find((each) => each * second >= MIN_TICK_PX) ?? TICK_STEPS_S.at(-1);
  const labels = [];
  let path = "";
  for (let count = Math.floor(from / step); count * step < to; count++) {
    const x = Math.round(count * step * second);
    labels.push(svgElement("text", { x: x + 4, y: 13 }, clock(count * step, step < 1 ? 1 : 0)));
    path += `M${x} 4v11`;
  }
  $("#ticks").setAttribute("d", path);
  $("#seconds").replaceChildren(...labels);
}

/** Bars have the score's numbers. Far out, only every few get a line. */
function drawBars(from, to, { second, numbers }) {
  const paths = { points: "", beats: "", bars: "", "bar-ticks": "", "bar-starts": "" };
  const labels = [];
  const xOf = (beat) => Math.round(timeOfBeat(beat) * second);
  if (state.grid) {
    const [first, last] = [Math.max(Math.floor(beatAt(from)), 0), Math.ceil(beatAt(to))];
    const [beatPixels, points] = [(second * 60) / state.grid.tempo, pointsInBeat(second)];
    const barOne = barAround(Math.max(Math.round(beatAt(state.barOne)), 0)).number;
    const every = 2 ** Math.max(Math.ceil(Math.log2(MIN_BAR_PX / (3 * beatPixels))), 0);
    for (let beat = first; beat <= last; beat++) {
      const [bar, x] = [barAround(beat), xOf(beat)];
      const number = bar.number - barOne + 1;
      if (bar.first === beat && (number - 1) % every === 0) {
        paths.bars += `M${x} 0V2000`;
        paths["bar-ticks"] += `M${x} 19V${numbers}`;
        if (number > 0) labels.push(svgElement("text", { x: x + 6, y: 30 }, number));
      } else if (beatPixels >= MIN_BEAT_PX) {
        paths.beats += `M${x} 0V2000`;
      }
      for (let point = 1; point < points; point++)
        paths.points += `M${xOf(beat + point / points)} 0V2000`;
    }
  }
  for (const time of state.view === "take" ? state.version.step.timing.barStarts : []) {
    paths["bar-starts"] += `M${time * second} ${numbers}l-5 -9h10z`;
  }
  for (const [id, path] of Object.entries(paths)) $(`#${id}`).setAttribute("d", path);
  $("#bar-numbers").replaceChildren(...labels);
}

function drawWaveform(from, to, { second, ruler, height }) {
  const { waveform } = state;
  const step = Math.max(Math.round((2 * WAVEFORM_RATE) / second), 1); // peaks in a point
  const [upper, lower, middle] = [[], [], ruler + height / 2];
  const end = Math.min(to * WAVEFORM_RATE, waveform.length);
  for (let n = step * Math.floor((from * WAVEFORM_RATE) / step); n < end; n += step) {
    const x = (((n + step / 2) / WAVEFORM_RATE) * second).toFixed(1);
    const reach = Math.round(
      (0.45 * height * Math.max(...waveform.subarray(n, n + step))) / WAVEFORM_TOP,
    );
    upper.push(`${x} ${middle - reach}`);
    lower.push(`${x} ${middle + reach}`);
  }
  $("#waveform").setAttribute(
    "d",
    upper.length ? `M${[...upper, ...lower.reverse()].join("L")}z` : "",
  );
}

function curvePath(pitches, from, to, { second, row, top, low, ruler }) {
  const { times } = state.curve;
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
  return path;
}

/** Between two times. */
export function drawOverlay(...span) {
  drawSeconds(...span);
  drawBars(...span);
  drawWaveform(...span);
  const draw = ({ voice, pitches }) =>
    svgElement("path", { class: colourOf(voice), d: curvePath(pitches, ...span) });
  $("#curves").replaceChildren(...state.curve.lines.map(draw));
}
