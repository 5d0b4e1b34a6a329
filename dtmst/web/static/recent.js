// The list of the takes that this browser keeps.

import { $, $$, clock, counted, element } from "./helpers.js";
import { discard, keep, restore } from "./keeping.js";
import { complain } from "./notices.js";
import { forget, openStored } from "./opening.js";
import { forgetWarnings } from "./safety.js";
import { state, takesInHand, watch } from "./state.js";
import * as store from "./store.js";

const dialog = $("#recent-dialog");
const DATES = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

function facts({ format_version, changedAt, duration, notes, size, unsaved, isCopy }) {
  if (format_version > store.FORMAT_VERSION) return "Stored by a newer release of dtmst";
  return [
    ...(isCopy ? ["a copy"] : []),
    DATES.format(changedAt),
    clock(duration, 0),
    notes === undefined ? "not transcribed yet" : counted(notes, "note"),
    `${Math.max(size / 1e6, 0.1).toFixed(1)} MB`,
    ...(unsaved.length ? ["not downloaded"] : []),
  ].join(" · ");
}

/** The take itself knows best what is unsaved. Its row may be older, or lack the last edit. */
async function remove({ key, name }) {
  await Promise.all(takesInHand().map(keep));
  const inHand = takesInHand().find((take) => take.key === key);
  const { unsaved = [] } = inHand ?? (await restore(key).catch(() => ({})));
  const loss = unsaved.length ? ` You have not downloaded ${unsaved.join(" or ")}.` : "";
  if (!confirm(`Delete ${name} from this browser?${loss}`)) return;
  try {
    await discard(key);
  } catch (error) {
    return complain("recent", "Could not delete the take", error);
  }
  forget(key);
  forgetWarnings(key);
  await Promise.all(takesInHand().map(keep)); // there may be room for them now
  await showList();
  ($("#takes button") ?? $("#welcome button")).focus();
}

function row(summary) {
  const open = () => {
    dialog.close();
    openStored(summary.key);
  };
  const name = element("bdi", {}, summary.name);
  const about = element("small", { className: "hint" }, facts(summary));
  const ariaLabel = `Delete ${summary.name}`;
  return element(
    "li",
    {},
    element("button", { className: "take", onclick: open }, name, about),
    element("button", { ariaLabel, onclick: () => remove(summary) }, "Delete"),
  );
}

async function showList() {
  const summaries = await store.summaries().catch(() => []); // keeping a take gives the warning
  $("#takes").replaceChildren(...summaries.map(row));
  $("#recent").classList.toggle("empty", !summaries.length);
}

for (const button of $$("[data-action=recent]")) {
  button.onclick = async () => {
    await showList();
    dialog.prepend($("#recent"));
    dialog.showModal();
  };
}
dialog.onclose = () => $("#welcome").after($("#recent"));

store.onChangeElsewhere(() => (dialog.open || state.view === "welcome") && showList());

$("#origin").textContent = location.host;
watch(["view"], () => {
  if (state.view !== "welcome") return;
  dialog.close();
  showList();
});
showList();
