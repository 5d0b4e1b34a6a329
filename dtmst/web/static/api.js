// Calls to the server. A failure is an Error whose message a person can read.

const UNREACHABLE = "the server does not answer. Is dtmst serve still running?";

/** Resolves to JSON or, for a file, to a Blob. */
export async function call(path, options = {}, kind = "json") {
  let response;
  try {
    response = await fetch(`api/${path}`, options);
    if (response.ok) return await response[kind]();
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error(UNREACHABLE);
  }
  const { error } = await response.json().catch(() => ({}));
  const { status } = response;
  throw Object.assign(new Error(error ?? `the server answered with status ${status}`), { status });
}
