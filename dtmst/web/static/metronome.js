// The count-in and the click, on the clock of the microphone's audio context.

const [AHEAD_S, TOP_UP_MS] = [2, 250]; // a hidden page runs its timers only once a second
const [CLICK_S, BAR_HZ, BEAT_HZ] = [0.03, 2600, 1900]; // too short and too high to pass for a note

function click(context, time, frequency) {
  const tone = new OscillatorNode(context, { frequency });
  const envelope = new GainNode(context, { gain: 0 });
  envelope.gain.setValueAtTime(0.4, time).exponentialRampToValueAtTime(0.001, time + CLICK_S);
  tone.connect(envelope).connect(context.destination);
  tone.start(time);
  tone.stop(time + CLICK_S);
}

/** Clicks `beats` times from `start` on, with `count` in a bar. Returns a function that stops it. */
export function startClicks(context, start, beatS, count, beats) {
  let beat = 0;
  function topUp() {
    for (; beat < beats && start + beat * beatS < context.currentTime + AHEAD_S; beat++) {
      click(context, start + beat * beatS, beat % count ? BEAT_HZ : BAR_HZ);
    }
  }
  topUp();
  const timer = setInterval(topUp, TOP_UP_MS);
  return () => clearInterval(timer);
}
