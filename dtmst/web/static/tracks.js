// A video may have several audio tracks. The one that is transcribed is also played and drawn.

import { $ } from "./helpers.js";
import { complain } from "./notices.js";
import { state, watch } from "./state.js";

const field = $("#track");
let query = ""; // of the track whose sound is on show

/** A stored take knows its chosen track before the server has counted them. */
function offerTracks() {
  const { take, version } = state;
  const count = Math.max(take.tracks, version.choice.track ?? 0);
  const { value } = field;
  const numbers = Array.from({ length: count }, (_, n) => new Option(n + 1));
  field.replaceChildren(new Option("the file's default", ""), ...numbers);
  field.value = value;
  field.parentElement.hidden = count < 2 && !version.choice.track;
}

async function followTrack() {
  const { take } = state;
  if (query === take.trackQuery) return;
  query = take.trackQuery;
  $("#audio").pause();
  try {
    await take.ask(""); // which uploads it again, if the server has lost it
    await take.showSound();
  } catch (error) {
    if (state.take === take) complain("playback", "Could not read the track", error);
  }
}

watch(["take", "waveform"], () => state.view === "take" && offerTracks());
watch(["view"], () => (query = state.take?.trackQuery));
watch(["version"], followTrack);
