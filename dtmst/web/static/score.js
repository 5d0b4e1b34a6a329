// The engraved score, and the tempo, metre and key that shape it.

import { $, debounced, element } from "./helpers.js";
import { complain, dismiss } from "./notices.js";
import { addControls, readControls, writeControls } from "./options.js";
import { showPages } from "./score-pages.js";
import { state, watch } from "./state.js";

const METRES = "2/2 3/2 2/4 3/4 4/4 5/4 6/4 3/8 5/8 6/8 7/8 9/8 12/8";
const TONICS = {
  major: "C C# Db D Eb E F F# Gb G Ab A Bb B",
  minor: "C C# D D# Eb E F F# G G# A Bb B",
};
const NARROWEST = 460; // on a phone, a smaller staff fits more than one bar on a line
const SETTLE_MS = 120;
const score = $("#score");
let [isEngraving, isStale, engravedWidth] = [false, false, 0];

const withSigns = (key) => key.replace("#", "♯").replace(/(?<=^.)b/, "♭");

/** The note that a tempo counts in this metre, as the score prints it, and its length in quarters. */
function beatOf(metre) {
  const [count, unit] = metre.split("/").map(Number);
  const isCompound = [6, 9, 12].includes(count) && unit > 2;
  const sign = { 2: "half", 4: "♩", 8: "♪" }[isCompound ? unit / 2 : unit];
  return { sign: isCompound ? `${sign}.` : sign, quarters: ((isCompound ? 3 : 1) * 4) / unit };
}

let beat = beatOf("4/4");

/** The field counts the score's beats, and the server quarter notes. */
export function musicOptions(selector = "#music") {
  const given = readControls(selector);
  return "tempo" in given ? { ...given, tempo: given.tempo * beat.quarters } : given;
}

function show(engraved, given) {
  showPages(engraved.pages);
  const before = beat;
  beat = beatOf(engraved.metre);
  $("#beat").textContent = beat.sign;
  if ("tempo" in given && beat.quarters !== before.quarters) {
    $("#tempo").value = Number((given.tempo / beat.quarters).toFixed(2));
  }
  engraved = { ...engraved, tempo: Math.round(engraved.tempo / beat.quarters) };
  const estimate = (name) =>
    name in given ? "auto" : `${withSigns(`${engraved[name]}`)} (auto)`;
  $("#tempo").placeholder = estimate("tempo");
  for (const name of ["metre", "key"]) $(`#${name} option`).textContent = estimate(name);
  score.setAttribute("aria-label", `The score, in ${engraved.key} and ${engraved.metre}`);
}

/** One request at a time. Edits that are made meanwhile share the next. */
async function engrave() {
  if (isEngraving || state.view !== "take") return;
  [isEngraving, isStale, engravedWidth] = [true, false, score.clientWidth];
  const given = musicOptions();
  const width = Math.max(engravedWidth, NARROWEST);
  try {
    const engraved = await state.take.ask("/score", {
      ...state.version.choice,
      ...given,
      width,
      notes: state.version.notes,
    });
    dismiss("score");
    if (!isStale) {
      show(engraved, given);
      score.setAttribute("aria-busy", false);
    }
  } catch (error) {
    complain("score", "Could not update the score", error, { "Try again": engrave });
  }
  isEngraving = false;
  if (isStale) engrave();
}

const engraveSoon = debounced(SETTLE_MS, engrave);

function outdate() {
  isStale = true;
  score.setAttribute("aria-busy", true);
  engraveSoon();
}

$("#metre").append(...METRES.split(" ").map((metre) => new Option(metre)));
for (const [mode, tonics] of Object.entries(TONICS)) {
  const keys = tonics.split(" ").map((tonic) => `${tonic} ${mode}`);
  $("#key").append(
    element("optgroup", { label: mode }, ...keys.map((key) => new Option(withSigns(key), key))),
  );
}

$("#music").onchange = outdate;
addEventListener("resize", () => score.clientWidth !== engravedWidth && outdate());

let shownTake = null;
watch(["take"], () => {
  if (shownTake === state.take) return;
  shownTake = state.take;
  writeControls("#music", {});
  showPages([]);
});
watch(["version"], outdate);
watch(["info"], () =>
  addControls(state.info.options.music, ({ type }) => (type === "bool" ? "#download" : "#music")),
);
