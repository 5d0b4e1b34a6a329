// What surrounds the work: which view is on show, and the take's name.

import { $ } from "./helpers.js";
import { state, watch } from "./state.js";

watch(["view"], () => (document.body.dataset.view = state.view));

watch(["info"], () => {
  const { max_minutes, max_megabytes } = state.info.limits;
  $("#limits").textContent = `, up to ${max_minutes} minutes and ${max_megabytes} MB`;
});

watch(["version"], () => {
  const { take, version } = state;
  const count = version.notes.length;
  const notes = ["no notes", "1 note"][count] ?? `${count} notes`;
  $("#name").textContent = take.file.name;
  $("#summary").textContent = notes + (version.isEdited ? ", edited" : "");
  $("#empty").hidden = count > 0 || version.isEdited;
  document.title = `${take.file.name} – dtmst`;
});
