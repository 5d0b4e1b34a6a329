// The microphone's samples, and a WAV file of them.

// What a browser does to speech would take a held note for noise.
const UNTOUCHED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const CAUSES = {
  NotAllowedError: "the browser may not use the microphone. Allow it in this site's settings",
  NotFoundError: "there is no microphone. Connect one, or open a file",
  OverconstrainedError: "the chosen microphone is not connected. Choose another one",
  NotReadableError: "the microphone does not start. Close what else uses it",
};

/** Without `deviceId`, the browser chooses. */
export async function microphoneStream(deviceId) {
  if (!navigator.mediaDevices) {
    throw new Error("a browser gives the microphone only to a page at localhost or on HTTPS");
  }
  const audio = { ...UNTOUCHED, ...(deviceId && { deviceId: { exact: deviceId } }) };
  return navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
    throw new Error(CAUSES[error.name] ?? error.message);
  });
}

/**
 * Blocks arrive after `start`. Given a time on the context's clock, it makes the first sample what
 * was sung to a sound that was scheduled for that time. `onEnd` is for a lost device.
 * On a busy page the blocks queue up, so `stop` resolves only once the last of them has arrived.
 */
export async function openMicrophone(deviceId, onBlock, onEnd) {
  const stream = await microphoneStream(deviceId);
  const [track] = stream.getAudioTracks();
  const context = new AudioContext();
  let handover;
  const close = () => {
    track.stop();
    context.close();
  };
  try {
    await context.audioWorklet.addModule(new URL("microphone-worklet.js", import.meta.url));
    const mono = { channelCount: 1, channelCountMode: "explicit" };
    handover = new AudioWorkletNode(context, "handover", mono);
    context.createMediaStreamSource(stream).connect(handover).connect(context.destination);
    await context.resume();
  } catch (error) {
    close();
    throw error;
  }
  const drained = new Promise((resolve) => {
    handover.port.onmessage = ({ data: block }) => (block ? onBlock(block) : resolve());
  });
  const stop = () => {
    handover.port.postMessage(null);
    return drained.then(close);
  };
  track.onended = onEnd;
  const start = (time) => {
    // On a busy Linux computer, reading outputLatency can freeze Firefox. Only a click needs it.
    if (time === undefined) return handover.port.postMessage(0);
    const delays = [context.baseLatency, context.outputLatency, track.getSettings().latency];
    handover.port.postMessage(delays.reduce((sum, delay) => sum + (delay ?? 0), time));
  };
  return { context, start, stop };
}

export function wavFile(blobs, rate, name) {
  const size = blobs.reduce((sum, blob) => sum + blob.size, 0);
  const [long, short] = [(...each) => Uint32Array.from(each), (...each) => Uint16Array.from(each)];
  const format = [short(1, 1), long(rate, 2 * rate), short(2, 16)]; // PCM, mono, 16 bits
  const header = ["RIFF", long(36 + size), "WAVEfmt ", long(16), ...format, "data", long(size)];
  return new File([...header, ...blobs], name, { type: "audio/wav" });
}
