// Playback. The recording is the clock, even when it is muted, and the notes follow it.

import { $, clamp, clock, element, firstIndex } from "./helpers.js";
import { complain, dismiss } from "./notices.js";
import { state, update, watch } from "./state.js";
import { hush, strike, wake } from "./synth.js";

const AHEAD_S = 0.5;
const audio = $("#audio");
let frame;
let scheduledTo = null; // the notes that start before this time are on their way

const heard = () => $("#hear :checked").value;

function schedule() {
  if (!state.playing || audio.seeking || heard() === "recording") return;
  const { currentTime: now, playbackRate: speed } = audio;
  if (scheduledTo === null && now < state.time + 0.001) return; // the sound has not started yet
  const { notes } = state;
  const isDue = (note) => (scheduledTo === null ? note.offset > now : note.onset >= scheduledTo);
  for (let index = firstIndex(notes, isDue); notes[index]?.onset < now + AHEAD_S; index++) {
    const start = Math.max(notes[index].onset, now);
    const length = notes[index].offset - start;
    if (length > 0) strike(notes[index], (start - now) / speed, length / speed);
  }
  scheduledTo = Math.max(scheduledTo, now + AHEAD_S);
}

function reschedule() {
  if (scheduledTo !== null) hush();
  scheduledTo = null;
}

function follow() {
  cancelAnimationFrame(frame);
  if (audio.paused) return;
  schedule();
  update({ time: audio.currentTime });
  frame = requestAnimationFrame(follow);
}

function load() {
  audio.src = `api/${state.take.path}/audio`;
  audio.currentTime = state.time;
}

async function play() {
  dismiss("playback");
  wake();
  if (state.time >= state.duration - 0.05) seek(0);
  try {
    if (audio.error || !audio.src.includes(state.take.id)) {
      await state.take.ask(""); // which uploads it again, if the server has lost it
      load();
    }
    await audio.play();
  } catch (error) {
    complain("playback", "Could not play", error);
  }
}

export function togglePlaying() {
  if (audio.paused) play();
  else audio.pause();
}

export function seek(time) {
  update({ time: clamp(time, 0, state.duration) });
  audio.currentTime = state.time;
  reschedule();
}

function applyControls() {
  audio.muted = heard() === "notes";
  audio.volume = heard() === "both" ? 0.7 : 1;
  audio.playbackRate = audio.defaultPlaybackRate = Number($("#speed").value);
  reschedule();
}

function showPlaying() {
  const playing = !audio.paused;
  reschedule();
  if (playing === state.playing) return;
  update({ playing, ...(audio.ended && { time: state.duration }) });
  $("#play span").textContent = playing ? "Pause" : "Play";
  $("#play i").className = playing ? "bars" : "triangle";
  follow();
}

audio.onplay = audio.onpause = audio.onemptied = showPlaying;
audio.onwaiting = reschedule;
audio.ontimeupdate = schedule; // a hidden page gets no animation frames
audio.onerror = () => {
  if (state.playing) complain("playback", "Could not play", new Error("press Play to try again"));
  audio.pause();
};
$("#hear").onchange = $("#speed").onchange = applyControls;
applyControls();

watch(["view"], () => (state.view === "take" ? load() : audio.pause()));
watch(["version"], reschedule);
watch(["time"], () => {
  $("#clock").replaceChildren(
    clock(state.time),
    element("span", {}, ` / ${clock(state.duration)}`),
  );
});
