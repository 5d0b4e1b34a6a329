// How safe the user's work is: the words beside the take's name, and the warnings.

import { $ } from "./helpers.js";
import { atRisk, keepAgain, standingOf } from "./keeping.js";
import { dismiss, tell } from "./notices.js";
import { state, takesInHand, watch } from "./state.js";

// Unless it grants persistence, a browser may clear its store. Safari does after seven unused days.
let [isPersistent, hasAskedToPersist] = [false, false];
const undownloaded = new Set(); // the keys of this visit's takes whose work is in no file
let warning = null; // the take and the trouble of which the user has been told

export const forgetWarnings = (key) => undownloaded.delete(key);

async function askToPersist() {
  hasAskedToPersist = true;
  isPersistent = await navigator.storage?.persist().catch(() => false);
  showStatus();
}

function showStatus() {
  if (state.view !== "take") return;
  const { take } = state;
  const { failure, isDeleted, isWritten } = standingOf(take);
  const mayBeCleared = !isPersistent && take.unsaved.length > 0;
  let text = isWritten ? "kept in this browser" : "keeping…";
  if (mayBeCleared) text = "download your work: the browser may clear it";
  if (failure) text = "not kept";
  if (isDeleted) text = "deleted from this browser";
  $("#kept").textContent = text;
  $("#kept").classList.toggle("failed", Boolean(failure || isDeleted || mayBeCleared));
  const address = `#${take.key}`; // so that a reload finds it
  if (location.hash !== address) history.replaceState(null, "", address);
}

function warnOfFailure({ name }) {
  const isFull = name === "QuotaExceededError";
  const cause = isFull ? "The browser's store is full" : "The browser's store does not work";
  const advice = `Download it before you leave${isFull ? ", or delete older takes" : ""}.`;
  const actions = isFull ? { "Recent takes": () => $("[data-action=recent]").click() } : {};
  tell("store", `${cause}, so your latest work is not kept. ${advice}`, actions, "alert");
}

/** Once for each trouble. */
function warn(take) {
  const { failure, isDeleted } = standingOf(take);
  const trouble = isDeleted ? "deleted" : failure?.name;
  if (warning?.take === take && warning.trouble === trouble) return;
  warning = { take, trouble };
  if (isDeleted) {
    const actions = { "Keep it again": () => keepAgain(take) };
    tell("store", `Another tab has deleted ${take.name} from this browser.`, actions);
  } else if (failure) warnOfFailure(failure);
  else dismiss("store");
}

watch(["keeping"], () => {
  const take = state.keeping;
  const hasUnsavedWork = take.unsaved.length > 0;
  undownloaded[hasUnsavedWork ? "add" : "delete"](take.key);
  if (hasUnsavedWork && !hasAskedToPersist) askToPersist();
  if (take === state.take || !take.version) warn(take);
  showStatus();
});
watch(["view"], () => (warning = null)); // the notices have gone with the last view

addEventListener("beforeunload", (event) => {
  const isLost = state.view === "live" || takesInHand().some((take) => atRisk(take).length);
  if (isLost || (!isPersistent && undownloaded.size)) event.preventDefault();
});
