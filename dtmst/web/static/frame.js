// What surrounds the work: which view and which tab are on show, and the take's name.

import { $, $$, counted } from "./helpers.js";
import { state, update, watch } from "./state.js";

watch(["view"], () => {
  document.body.dataset.view = state.view;
  if (state.view !== "take") document.title = "dtmst";
});

watch(["info"], () => {
  const { max_minutes, max_megabytes } = state.info.limits;
  $("#limits").textContent = `, up to ${max_minutes} minutes and ${max_megabytes} MB`;
});

watch(["version"], () => {
  const { take, version } = state;
  const count = version.notes.length;
  $("#name").textContent = take.name;
  $("#summary").textContent = counted(count, "note") + (version.isEdited ? ", edited" : "");
  document.body.classList.toggle("choir", version.isChoir);
  document.title = `${take.name} – dtmst`;
});

watch(["version", "marks"], () => {
  const { notes, version, marks } = state;
  $("#empty").hidden = Boolean(notes.length || version?.hasEditedNotes || marks.chords.length);
});

watch(["take", "keeping"], () => ($("#copy").hidden = !state.take?.isCopy));

for (const button of $$("[data-goes-to]")) {
  button.onclick = () => {
    const card = $(button.dataset.goesTo);
    card.scrollIntoView();
    card.querySelector(":checked, button").focus({ preventScroll: true });
  };
}

for (const button of $$("dialog [data-action]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}

const tabs = $$("[role=tab]");
for (const [number, tab] of tabs.entries()) {
  tab.onclick = () => update({ sheet: tab.value });
  tab.onkeydown = ({ key }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const other = step && tabs.at((number + step) % tabs.length);
    other?.focus();
    other?.click();
  };
}
watch(["sheet"], () => {
  for (const tab of tabs) {
    const isShown = tab.value === state.sheet;
    [tab.ariaSelected, tab.tabIndex] = [isShown, isShown ? 0 : -1];
    $(`#${tab.getAttribute("aria-controls")}`).hidden = !isShown;
  }
});
