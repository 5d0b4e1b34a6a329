// Playback. The recording is the clock, even when it is muted, and the notes follow it.

import { $, clamp, clock, element } from "./helpers.js";
import { complain, dismiss } from "./notices.js";
import { remembered } from "./preferences.js";
import { state, update, watch } from "./state.js";
import { chordNotes, hush, strike, wake } from "./synth.js";

const AHEAD_S = 0.5;
const SHORTEST_LOOP_S = 0.1;
const audio = $("#audio");
let frame, loopTimer;
let scheduledTo = null; // the notes that start before this time are on their way
let excerptEnd = null; // while a short stretch of the recording plays alone

const heard = () => (excerptEnd === null ? $("#hear :checked").value : "recording");

function sounds() {
  const chords = $("#hear-chords").checked ? state.marks.chords : [];
  const endOf = (index) => chords[index + 1]?.onset ?? state.duration;
  return [...state.notes, ...chords.flatMap((chord, index) => chordNotes(chord, endOf(index)))];
}

function schedule() {
  if (!state.playing || audio.seeking || heard() === "recording") return;
  const { currentTime: now, playbackRate: speed } = audio;
  if (scheduledTo === null && now < state.time + 0.001) return; // the sound has not started yet
  const end = state.loop?.[1] ?? Infinity;
  const isDue = (note) => (scheduledTo === null ? note.offset > now : note.onset >= scheduledTo);
  for (const note of sounds().filter((each) => each.onset < now + AHEAD_S && isDue(each))) {
    const start = Math.max(note.onset, now);
    const length = Math.min(note.offset, end) - start;
    if (length > 0) strike(note, (start - now) / speed, length / speed);
  }
  scheduledTo = Math.max(scheduledTo, now + AHEAD_S);
}

/** A timer meets the loop's end more exactly than a frame does. */
function watchLoop() {
  clearTimeout(loopTimer);
  if (!state.loop || audio.paused || audio.seeking) return;
  const [start, end] = state.loop;
  const left = (end - audio.currentTime) / audio.playbackRate;
  if (left < 0.005) seek(start);
  else loopTimer = setTimeout(watchLoop, 1000 * left);
}

function reschedule() {
  watchLoop();
  if (scheduledTo !== null) hush();
  scheduledTo = null;
}

function follow() {
  cancelAnimationFrame(frame);
  if (audio.paused) return;
  if (audio.currentTime >= (excerptEnd ?? Infinity)) audio.pause();
  schedule();
  update({ time: audio.currentTime });
  frame = requestAnimationFrame(follow);
}

const source = () => `api/${state.take.path}/audio${state.take.trackQuery}`;

function load() {
  if (!state.take.id) return audio.pause(); // until the server has the recording
  audio.src = source();
  audio.currentTime = state.time;
}

const isLoaded = () => audio.src.endsWith(source());

/** `after` is the media's error. Only a server that has lost the recording gets a second try. */
async function play(after = null) {
  dismiss("playback");
  wake();
  const { take, loop, duration } = state;
  const [start, end] = loop ?? [0, duration];
  if (state.time < start || state.time >= end - 0.05) seek(start);
  try {
    if (audio.error || !isLoaded()) {
      await take.ask(""); // which uploads it again, if the server has lost it
      if (state.view !== "take" || state.take !== take) return;
      if (after && audio.error && isLoaded()) {
        throw new Error("the browser gives no sound. Check its output, and press Play again");
      }
      load();
    }
    await audio.play().catch((error) => {
      if (!audio.error) throw error; // or else `onerror` goes on
    });
  } catch (error) {
    complain("playback", "Could not play", error);
  }
}

export function togglePlaying() {
  if (audio.paused) play();
  else audio.pause();
}

/** The singer alone, whatever else the user has chosen to hear. */
export function playExcerpt(start, end) {
  setLoop(null);
  seek(start);
  setExcerptEnd(end);
  play();
}

function setExcerptEnd(end) {
  if (end === excerptEnd) return;
  excerptEnd = end;
  applyControls();
}

export function seek(time) {
  setExcerptEnd(null);
  update({ time: clamp(time, 0, state.duration) });
  audio.currentTime = state.time;
  reschedule();
}

/** `span` is a start and an end, or null. */
export function setLoop(span) {
  const loop = span?.map((time) => clamp(time, 0, state.duration));
  update({ loop: loop && loop[1] - loop[0] >= SHORTEST_LOOP_S ? loop : null });
  if (state.loop && state.playing && state.time < loop[0]) seek(loop[0]);
  reschedule();
}

function applyControls() {
  audio.muted = heard() === "notes";
  audio.volume = heard() === "both" ? 0.7 : 1;
  audio.playbackRate = audio.defaultPlaybackRate = Number($("#speed").value);
  reschedule();
}

function showPlaying() {
  if (audio.ended && state.loop && state.playing) {
    seek(state.loop[0]); // the loop ends with the take
    return play();
  }
  const playing = !audio.paused;
  if (!playing && state.playing) setExcerptEnd(null);
  reschedule();
  if (playing === state.playing) return;
  update({ playing, ...(audio.ended && { time: state.duration }) });
  $("#play span").textContent = playing ? "Pause" : "Play";
  $("#play i").className = playing ? "bars" : "triangle";
  follow();
}

audio.onplay = audio.onpause = audio.onemptied = showPlaying;
audio.onwaiting = reschedule;
audio.onseeked = watchLoop;
audio.ontimeupdate = schedule; // a hidden page gets no animation frames
audio.onerror = () => {
  const wasPlaying = state.playing;
  audio.pause();
  if (wasPlaying) play(audio.error);
};
remembered($("#hear-chords"));
$("#hear").onchange = $("#hear-chords").onchange = $("#speed").onchange = applyControls;
applyControls();

watch(["view"], () => (state.view === "take" ? load() : audio.pause()));
watch(["waveform"], () => state.view === "take" && audio.paused && !isLoaded() && load());
watch(["version", "marks"], reschedule);
watch(["marks"], () => ($("#hearing-chords").hidden = !state.marks.chords.length));
watch(["time"], () => {
  $("#clock").replaceChildren(
    clock(state.time),
    element("span", {}, ` / ${clock(state.duration)}`),
  );
});
