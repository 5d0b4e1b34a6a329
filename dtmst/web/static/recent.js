// The list of the takes that this browser keeps.

import { $, $$, clock, counted, element } from "./helpers.js";
import { discard, keep, written } from "./keeping.js";
import { complain } from "./notices.js";
import { closeTake, forget, openStored } from "./opening.js";
import { state, watch } from "./state.js";
import * as store from "./store.js";

const dialog = $("#recent-dialog");
const DATES = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

function facts({ format_version, changedAt, duration, notes, size, unsaved }) {
  if (format_version > store.FORMAT_VERSION) return "Stored by a newer release of dtmst";
  return [
    DATES.format(changedAt),
    clock(duration, 0),
    notes === undefined ? "not transcribed yet" : counted(notes, "note"),
    `${Math.max(size / 1e6, 0.1).toFixed(1)} MB`,
    ...(unsaved.length ? ["not downloaded"] : []),
  ].join(" · ");
}

async function remove({ key, name, unsaved = [] }) {
  const loss = unsaved.length ? ` You have not downloaded ${unsaved.join(" or ")}.` : "";
  if (!confirm(`Delete ${name} from this browser?${loss}`)) return;
  const { take } = state;
  if (take) await written(take);
  await discard(key).catch((error) => complain("recent", "Could not delete the take", error));
  forget(key);
  if (take?.key === key) closeTake();
  else if (take) await keep(take); // there may be room for it now
  await showList();
  ($("#takes button") ?? $("#welcome button")).focus();
}

function row(summary) {
  const open = () => {
    dialog.close();
    if (summary.key !== state.take?.key) openStored(summary.key);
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

$("#origin").textContent = location.host;
watch(["view"], () => {
  if (state.view !== "welcome") return;
  dialog.close();
  showList();
});
showList();
