// The engraved score follows the notes. Only the pages in sight are asked for.

import { wholeRequest } from "./grid.js";
import { $, debounced } from "./helpers.js";
import { complain, dismiss } from "./notices.js";
import { clearPages, missingPages, outdatePages, showPages } from "./score-pages.js";
import { state, update, watch } from "./state.js";

const NARROWEST = 460; // on a phone, a smaller staff fits more than one bar on a line
const SETTLE_MS = 120;
const score = $("#score");
let [isEngraving, isStale, engravedWidth] = [false, false, 0];

function show(engraved) {
  if (state.sheet === "score") showPages(engraved);
  score.ariaLabel = `The score, in ${engraved.key} and ${engraved.metre}`;
  for (const name of ["title", "artist"]) $(`#music [name=${name}]`).placeholder = engraved[name];
  update({ barOne: engraved.bar_one });
}

/** One request at a time. Edits that are made meanwhile share the next. */
async function engrave() {
  if (isEngraving || state.view !== "take") return;
  const pages = state.sheet === "score" ? missingPages() : []; // the roll needs the bar numbers
  score.ariaBusy = isStale || pages.length > 0;
  if (!isStale && !pages.length) return;
  const { take } = state;
  [isEngraving, isStale, engravedWidth] = [true, false, $("#sheet").clientWidth];
  const width = Math.max(score.clientWidth, NARROWEST);
  let hasFailed = false;
  try {
    const engraved = await take.ask("/score", { ...(await wholeRequest()), width, pages });
    dismiss("score");
    if (!isStale && state.view === "take") show(engraved);
  } catch (error) {
    hasFailed = !isStale && state.view === "take";
    if (hasFailed) complain("score", "Could not update the score", error, { "Try again": outdate });
  }
  isEngraving = false;
  if (!hasFailed) engrave(); // more may have changed, or come into sight
}

const engraveSoon = debounced(SETTLE_MS, engrave);

function outdate() {
  isStale = true;
  score.ariaBusy = true;
  outdatePages();
  engraveSoon();
}

score.onscroll = engraveSoon;
addEventListener("resize", () => $("#sheet").clientWidth !== engravedWidth && outdate());

watch(["take"], clearPages);
watch(["version"], outdate);
watch(["sheet"], () => state.sheet === "score" && outdate());
