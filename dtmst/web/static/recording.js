// Recording. The samples stay in the page until Stop, so no fault of the connection can lose them.

import { $, $$, clock, pitchName } from "./helpers.js";
import { LiveLink } from "./live-link.js";
import { openMicrophone, wavFile } from "./microphone.js";
import { cancelWork, complain, dismiss, tell } from "./notices.js";
import { mayReplaceTake, openTake, serverInfo } from "./opening.js";
import { showTake, state, update } from "./state.js";
import { Take } from "./take.js";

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

function followNotes(rate) {
  const [final, curve] = [[], { times: [], pitches: [] }];
  const show = (time, pitch, notes, pending) => {
    final.push(...notes);
    curve.times.push(time);
    curve.pitches.push(pitch);
    $("#sung").textContent = pitch === null ? "" : pitchName(Math.round(pitch));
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
  update({ view: "live", notes: [], curve, selected: null, duration: 0, time: 0 });
  return new LiveLink(rate, onAnswer, onDrop);
}

async function record() {
  const { max_minutes, max_megabytes } = (await serverInfo()).limits;
  const blocks = [];
  const { rate, close } = await openMicrophone(hear, () => stop("the microphone was disconnected"));
  const longest = Math.min(60 * max_minutes, (max_megabytes * 1e6 - 44) / 2 / rate);
  cancelWork();
  $("main").inert = false;
  const link = followNotes(rate);

  function hear(block) {
    const duration = ((blocks.length + 1) * block.length) / rate;
    if (duration >= longest) return stop(`a take may last ${clock(longest, 0)} at most`);
    blocks.push(block);
    link.push(block);
    showLevel(block);
    $("#elapsed").textContent = clock(duration);
    update({ duration, time: duration });
  }

  function stop(cause) {
    close();
    link.close();
    dismiss("link");
    if (cause) tell("record", `The recording has stopped, because ${cause}.`);
    if (state.take) showTake(state.take);
    else update({ view: "welcome" });
    if (blocks.length) openTake(new Take(wavFile(blocks, rate, nameForNow()), { isSung: true }));
  }

  $("#stop").onclick = () => stop();
  $("#stop").focus();
}

async function start() {
  if (isStarting || !mayReplaceTake()) return;
  isStarting = true; // the browser may be asking for permission
  dismiss("record", "open", "edits", "choice", "score");
  await record().catch((error) => complain("record", "Could not record", error));
  isStarting = false;
}

for (const button of $$("[data-action=record]")) button.onclick = start;
