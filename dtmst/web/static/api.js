// Calls to the server. A failure is an Error whose message a person can read.

const UNREACHABLE = "the server does not answer. Is dtmst serve still running?";
const POLL_MS = 400;

function refusal(status, answer) {
  const message = answer?.error ?? `the server answered with status ${status}`;
  return Object.assign(new Error(message), { status });
}

/** Resolves to JSON, or to what the response's method `kind` gives. */
export async function call(path, options = {}, kind = "json") {
  let response;
  try {
    response = await fetch(`api/${path}`, options);
    if (response.ok) return await response[kind]();
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error(UNREACHABLE);
  }
  throw refusal(response.status, await response.json().catch(() => null));
}

/** Unlike `fetch`, this tells how much of the file has been sent. */
export function send(path, file, signal, showProgress) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open("POST", `api/${path}`);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => showProgress(loaded / total);
    request.onload = () =>
      request.status < 300
        ? resolve(request.response)
        : reject(refusal(request.status, request.response));
    request.onerror = () => reject(new Error(UNREACHABLE));
    request.onabort = () => reject(signal.reason);
    signal?.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}

/** Blocks the page until the answer is there. Only printing needs that: it awaits no promise. */
export function callAndWait(path, content) {
  const request = new XMLHttpRequest();
  request.open("POST", `api/${path}`, false);
  request.send(JSON.stringify(content));
  const answer = JSON.parse(request.responseText);
  if (request.status >= 300) throw refusal(request.status, answer);
  return answer;
}

/** While `work` goes on, asks the route that `path()` gives for its progress. */
export async function following(path, showProgress, work) {
  let isOver = false;
  const show = ({ progress }) => progress && !isOver && showProgress(progress);
  const polling = setInterval(() => call(path()).then(show, () => {}), POLL_MS);
  try {
    return await work;
  } finally {
    isOver = true;
    clearInterval(polling);
  }
}
