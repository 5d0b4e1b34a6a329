// The browser's own store, IndexedDB. A take has a short summary, and parts that may be large.

/** Of the summaries and the parts. Raise it when an older page could misread them. */
export const FORMAT_VERSION = 1;
const TABLES = ["summaries", "parts"];
let opening = null;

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

/** Writes nothing, and resolves to false, unless the stored revision is the one before this. */
export async function write(summary, newParts) {
  const { key, revision } = summary;
  const follows = (stored) => (stored?.revision ?? 0) === revision - 1;
  const [stored] = await transact("readwrite", (summaries, parts) => {
    const request = summaries.get(key);
    request.onsuccess = () => {
      if (!follows(request.result)) return;
      summaries.put({ ...summary, format_version: FORMAT_VERSION });
      for (const part of newParts) parts.put({ key, ...part });
    };
    return [request];
  });
  return follows(stored);
}

export async function remove(key) {
  await transact("readwrite", (summaries, parts) => {
    summaries.delete(key);
    parts.delete(partsOf(key));
  });
}
