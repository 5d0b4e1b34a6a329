// The browser's own store, IndexedDB. A take has a short summary, and parts that may be large.

/** Of the summaries and the parts. Raise it when an older page could misread them. */
export const FORMAT_VERSION = 2;
const TABLES = ["summaries", "parts"];
const tabs = new BroadcastChannel("dtmst");
let opening = null;

/** `react` gets the key of a take that another tab has written or removed. */
export const onChangeElsewhere = (react) =>
  tabs.addEventListener("message", ({ data: key }) => react(key));

function database() {
  opening ??= new Promise((resolve, reject) => {
    const request = indexedDB.open("dtmst");
    request.onupgradeneeded = () => {
      request.result.createObjectStore("summaries", { keyPath: "key" });
      request.result.createObjectStore("parts", { keyPath: ["key", "kind", "number"] });
    };
    request.onerror = () => reject(request.error);
    request.onsuccess = () => {
      // The browser closes it when the user clears the site's data.
      request.result.onclose = request.result.onversionchange = ({ target }) => {
        target.close();
        opening = null;
      };
      resolve(request.result);
    };
  });
  return opening;
}

/** All of `work` happens, or none of it. Resolves to the results of the requests that it returns. */
async function transact(mode, work) {
  const transaction = (await database()).transaction(TABLES, mode);
  const requests = work(...TABLES.map((name) => transaction.objectStore(name))) ?? [];
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(requests.map((request) => request.result));
    transaction.onabort = () => reject(transaction.error);
  });
}

const partsOf = (key) => IDBKeyRange.bound([key], [key, []]); // a list sorts after every string

/** The latest first. */
export async function summaries() {
  const [all] = await transact("readonly", (table) => [table.getAll()]);
  return all.sort((a, b) => b.changedAt - a.changedAt);
}

/** Undefined for a take that is not there. */
export async function summary(key) {
  const [found] = await transact("readonly", (table) => [table.get(key)]);
  return found;
}

export async function read(key) {
  const [summary, parts] = await transact("readonly", (summaries, parts) => [
    summaries.get(key),
    parts.getAll(partsOf(key)),
  ]);
  if (!summary) throw new Error("this browser does not keep it any more");
  if (summary.format_version > FORMAT_VERSION) {
    throw new Error("a newer release of dtmst has stored it. Upgrade dtmst");
  }
  const values = (kind) => parts.filter((part) => part.kind === kind).map((part) => part.value);
  return { summary, values };
}

/** Does nothing, and resolves to false, if the take has another revision. One that is absent has 0. */
async function change(key, revision, work) {
  const isExpected = (stored) => revision === undefined || (stored?.revision ?? 0) === revision;
  const [stored] = await transact("readwrite", (summaries, parts) => {
    const request = summaries.get(key);
    request.onsuccess = () => isExpected(request.result) && work(summaries, parts);
    return [request];
  });
  if (isExpected(stored)) tabs.postMessage(key);
  return isExpected(stored);
}

export const write = (summary, newParts, oldRevision) =>
  change(summary.key, oldRevision, (summaries, parts) => {
    summaries.put({ ...summary, format_version: FORMAT_VERSION });
    for (const part of newParts) parts.put({ key: summary.key, ...part });
  });

/** Without `revision`, whichever it has. */
export const remove = (key, revision) =>
  change(key, revision, (summaries, parts) => {
    summaries.delete(key);
    parts.delete(partsOf(key));
  });
