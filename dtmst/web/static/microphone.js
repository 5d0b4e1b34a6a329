// The microphone's samples, and a WAV file of them.

// What a browser does to speech would take a held note for noise.
const UNTOUCHED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const CAUSES = {
  NotAllowedError: "the browser may not use the microphone. Allow it in this site's settings",
  NotFoundError: "there is no microphone. Connect one, or open a file",
  NotReadableError: "the microphone does not start. Close what else uses it",
};

/** Resolves to the sample rate and a function that stops. `onEnd` is for a lost device. */
export async function openMicrophone(onBlock, onEnd) {
  if (!navigator.mediaDevices) {
    throw new Error("a browser gives the microphone only to a page at localhost or on HTTPS");
  }
  const context = new AudioContext();
  let stream, handover;
  const close = () => {
    if (handover) handover.port.onmessage = null;
    for (const track of stream?.getTracks() ?? []) track.stop();
    context.close();
  };
  try {
    await context.audioWorklet.addModule(new URL("microphone-worklet.js", import.meta.url));
    stream = await navigator.mediaDevices.getUserMedia({ audio: UNTOUCHED });
    const mono = { channelCount: 1, channelCountMode: "explicit" };
    handover = new AudioWorkletNode(context, "handover", mono);
    context.createMediaStreamSource(stream).connect(handover).connect(context.destination);
    await context.resume();
  } catch (error) {
    close();
    throw new Error(CAUSES[error.name] ?? error.message);
  }
  handover.port.onmessage = ({ data }) => onBlock(data);
  stream.getAudioTracks()[0].onended = onEnd;
  return { rate: context.sampleRate, close };
}

export function wavFile(blocks, rate, name) {
  const size = blocks.reduce((sum, block) => sum + block.byteLength, 0);
  const [long, short] = [(...each) => Uint32Array.from(each), (...each) => Uint16Array.from(each)];
  const format = [short(1, 1), long(rate, 2 * rate), short(2, 16)]; // PCM, mono, 16 bits
  const header = ["RIFF", long(36 + size), "WAVEfmt ", long(16), ...format, "data", long(size)];
  return new File([...header, ...blocks], name, { type: "audio/wav" });
}
