// Recording. The samples stay in the page and its store, so no fault of the server can lose them.

import { $, $$, clock, median } from "./helpers.js";
import { keep } from "./keeping.js";
import { LiveLink } from "./live-link.js";
import { startClicks } from "./metronome.js";
import { openMicrophone } from "./microphone.js";
import { cancelWork, complain, dismiss, tell } from "./notices.js";
import { mayReplaceTake, openTake, serverInfo } from "./opening.js";
import { pitchName, signed } from "./pitch.js";
import { recordingSetup } from "./recording-setup.js";
import { AFRESH, selecting, showTake, state, update } from "./state.js";
import { Take } from "./take.js";

const STORED_BLOCKS = 25; // at a time, which is a second
const FIRST_CLICK_S = 0.2;
const TUNER_S = 0.35; // it shows the median of so long, or a vibrato would make it unreadable
let isStarting = false;

function nameForNow() {
  const now = new Date();
  const local = new Date(now - 60_000 * now.getTimezoneOffset()).toISOString();
  return `take-${local.slice(0, 19).replaceAll(":", "").replace("T", "-")}.wav`;
}

function showLevel(block) {
  const peak = block.reduce((most, sample) => Math.max(most, Math.abs(sample)), 1) / 32768;
  $("#level").value = Math.max(20 * Math.log10(peak), $("#level").value - 2);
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

function followNotes(rate, grid) {
  const [final, times, pitches] = [[], [], []];
  const curve = { times, lines: [{ pitches }] };
  const show = (time, pitch, notes, pending) => {
    final.push(...notes);
    times.push(time);
    pitches.push(pitch);
    showTuner(times, pitches);
    update({ curve, notes: [...final, ...pending.map((note) => ({ ...note, isPending: true }))] });
  };
  let isDown = false;
  const onAnswer = (...answer) => {
    isDown = false;
    dismiss("link");
    show(...answer);
  };
  const onDrop = (cause) => {
    show(state.duration, null, [], []);
    if (!isDown) tell("link", `Still recording, but no notes show for now: ${cause}. Sing on.`);
    isDown = true;
  };
  showTuner(times, pitches);
  update({ ...AFRESH, ...selecting([]), view: "live", notes: [], curve, duration: 0, grid });
  return new LiveLink(rate, onAnswer, onDrop);
}

/** The take begins on the first beat after the count-in. Returns what stops the clicks. */
function countIn({ context, startAt }, { countIn: beats, click, beatS, count }) {
  const first = context.currentTime + (beats || click ? FIRST_CLICK_S : 0);
  startAt(beats || click ? first + beats * beatS : 0);
  const stopClicks = startClicks(context, first, beatS, count, click ? Infinity : beats);
  const showCount = () => {
    const beat = Math.max(Math.floor((context.currentTime - first) / beatS), 0);
    if (beat < beats) $("#elapsed").textContent = `Count-in: ${(beat % count) + 1}`;
    else clearInterval(counting);
  };
  const counting = setInterval(showCount, 30);
  $("#elapsed").textContent = "";
  return () => {
    clearInterval(counting);
    stopClicks();
  };
}

async function record() {
  const { max_minutes, max_megabytes } = (await serverInfo()).limits;
  const setup = recordingSetup();
  const { tempo, metre, click, beatS } = setup;
  const microphone = await openMicrophone(setup.deviceId, hear, () =>
    stop("the microphone was disconnected"),
  );
  const rate = microphone.context.sampleRate;
  const longest = Math.min(60 * max_minutes, (max_megabytes * 1e6 - 44) / 2 / rate);
  const music = click ? { tempo, metre, click } : {};
  const take = new Take({ name: nameForNow(), sound: [], rate, music, duration: 0 });
  const blocks = [];
  cancelWork("take");
  $("main").inert = false;
  history.replaceState(null, "", `#${take.key}`);
  const link = followNotes(
    rate,
    click ? { tempo, metre, beats: [0, beatS], bar_lines: [0] } : null,
  );
  const stopClicks = countIn(microphone, setup);

  function store() {
    take.sound.push(new Blob(blocks.splice(0)));
    keep(take);
  }

  function hear(block) {
    const duration = take.duration + block.length / rate;
    if (duration >= longest) return stop(`a take may last ${clock(longest, 0)} at most`);
    take.duration = duration;
    if (blocks.push(block) === STORED_BLOCKS) store();
    link.push(block);
    showLevel(block);
    $("#elapsed").textContent = clock(duration);
    update({ duration, time: duration });
  }

  function stop(cause) {
    stopClicks();
    microphone.close();
    link.close();
    dismiss("link");
    if (blocks.length) store();
    if (cause) tell("record", `The recording has stopped, because ${cause}.`);
    if (!take.duration) history.replaceState(null, "", location.pathname);
    if (state.take) showTake(state.take);
    else update({ view: "welcome" });
    if (take.duration) openTake(take);
  }

  $("#stop").onclick = () => stop();
  $("#stop").focus();
}

async function start() {
  if (isStarting) return;
  isStarting = true; // the browser may be asking for permission
  if (await mayReplaceTake()) {
    dismiss("record", "open", "edits", "choice", "score", "notes", "heard");
    await record().catch((error) => complain("record", "Could not record", error));
  }
  isStarting = false;
}

for (const button of $$("[data-action=record]")) button.onclick = start;
