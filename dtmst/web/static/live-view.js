// What shows while the user sings: the notes so far, the tuner, the level and the clock.

import { $, clock, median } from "./helpers.js";
import { LiveLink } from "./live-link.js";
import { dismiss, tell } from "./notices.js";
import { pitchName, signed } from "./pitch.js";
import { AFRESH, selecting, update } from "./state.js";

const TUNER_S = 0.35; // it shows the median of so long, or a vibrato would make it unreadable
const [QUIETEST_DB, FALL_DB] = [-60, 2]; // of the level, and by how much it sinks with each block

function decibelsOf(block) {
  const peak = block.reduce((most, sample) => Math.max(most, Math.abs(sample)), 1) / 32768;
  return 20 * Math.log10(peak);
}

function showTuner(times, pitches) {
  const [now, latest] = [times.at(-1), pitches.at(-1)];
  $("#tuner").classList.toggle("silent", !latest);
  if (!latest) return;
  const recent = pitches.slice(times.findLastIndex((time) => time < now - TUNER_S) + 1);
  const pitch = median(recent.filter((each) => each && Math.abs(each - latest) < 1));
  const cents = Math.round(100 * (pitch - Math.round(pitch)));
  $("#sung").textContent = pitchName(Math.round(pitch));
  $("#sung-cents").textContent = `${signed(cents)}¢`;
  $("#tuner").style.setProperty("--cents", cents);
}

/** Blocks and answers only change what is known. It is drawn once in a frame, however many came. */
export function showLive(take, grid) {
  const [final, times, pitches] = [[], [], []];
  const curve = { times, lines: [{ pitches }] };
  let [level, heard, frame, isDown] = [QUIETEST_DB, null, null, false];

  function draw() {
    const { duration } = take;
    update({ duration, time: duration, ...heard });
    $("#level").value = level;
    $("#elapsed").textContent = clock(duration);
    showTuner(times, pitches);
    [frame, heard] = [null, null];
  }

  function note(time, pitch, notes, pending) {
    final.push(...notes);
    times.push(time);
    pitches.push(pitch);
    heard = { curve, notes: [...final, ...pending.map((each) => ({ ...each, isPending: true }))] };
  }

  function onAnswer(...answer) {
    isDown = false;
    dismiss("link");
    note(...answer);
  }

  function onDrop(cause) {
    note(take.duration, null, [], []);
    if (!isDown) tell("link", `Still recording, but no notes show for now: ${cause}. Sing on.`);
    isDown = true;
  }

  const link = new LiveLink(take.rate, onAnswer, onDrop);
  showTuner(times, pitches);
  update({ ...AFRESH, ...selecting([]), view: "live", notes: [], curve, duration: 0, grid });
  return {
    push(block) {
      link.push(block);
      level = Math.max(decibelsOf(block), level - FALL_DB);
      frame ??= requestAnimationFrame(draw);
    },
    close() {
      cancelAnimationFrame(frame);
      link.close();
      dismiss("link");
    },
  };
}
