// Recording. The samples stay in the page and its store, so no fault of the server can lose them.

import { $, $$, clock } from "./helpers.js";
import { keep } from "./keeping.js";
import { showLive } from "./live-view.js";
import { startClicks } from "./metronome.js";
import { openMicrophone } from "./microphone.js";
import { cancelChanges, complain, dismiss, dismissAll, tell } from "./notices.js";
import { mayReplaceTake, openTake, serverInfo } from "./opening.js";
import { recordingSetup } from "./recording-setup.js";
import { showTake, state, update } from "./state.js";
import { Take } from "./take.js";

const STORED_BLOCKS = 25; // at a time, which is a second
const FIRST_CLICK_S = 0.2;
let isStarting = false;

function nameForNow() {
  const now = new Date();
  const local = new Date(now - 60_000 * now.getTimezoneOffset()).toISOString();
  return `take-${local.slice(0, 19).replaceAll(":", "").replace("T", "-")}.wav`;
}

/** The take begins on the first beat after the count-in. Returns what stops the clicks. */
function countIn(microphone, { countIn: beats, click, beatS, count }) {
  const { context } = microphone;
  const first = context.currentTime + (beats || click ? FIRST_CLICK_S : 0);
  microphone.start(beats || click ? first + beats * beatS : undefined);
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
  let isStopping = false;
  cancelChanges();
  dismissAll(["early"]);
  history.replaceState(null, "", `#${take.key}`);
  const live = showLive(take, click ? { tempo, metre, beats: [0, beatS], bar_lines: [0] } : null);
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
    if (!isStopping) live.push(block);
  }

  async function stop(cause) {
    if (isStopping) return;
    isStopping = true;
    const drained = microphone.stop();
    stopClicks();
    live.close();
    await drained;
    if (blocks.length) store();
    if (cause) tell("record", `The recording has stopped, because ${cause}.`);
    if (!take.duration) history.replaceState(null, "", location.pathname);
    if (state.take) showTake(state.take);
    else update({ view: "welcome" });
    if (!take.duration) return;
    state.waiting = take;
    openTake(take);
  }

  $("#stop").onclick = () => stop();
  $("#stop").focus();
}

async function start() {
  if (isStarting) return;
  isStarting = true; // the browser may be asking for permission
  if (await mayReplaceTake()) {
    dismiss("record");
    await record().catch((error) => complain("record", "Could not record", error));
  }
  isStarting = false;
}

for (const button of $$("[data-action=record]")) button.onclick = start;
