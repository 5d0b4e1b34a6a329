// Printing gives the whole score and nothing else, by the button or by the browser's own command.

import { callAndWait } from "./api.js";
import { requestOf, wholeRequest } from "./grid.js";
import { $, element } from "./helpers.js";
import { complain, isChanging, onceSettled } from "./notices.js";
import { svgOf } from "./score-pages.js";
import { state } from "./state.js";

const PAPER_PX = 900; // for a staff of about 7 mm on A4 or Letter
const paper = $("#paper");

function lay({ title, artist }, ...content) {
  paper.replaceChildren(element("h1", {}, title), element("p", {}, artist ?? ""), ...content);
}

const layScore = (score) => lay(score, ...score.pages.map(svgOf));

$("#print").onclick = async () => {
  const { take } = state;
  const engrave = async (signal) =>
    take.ask("/score", { ...(await wholeRequest()), width: PAPER_PX }, { signal });
  try {
    const score = await onceSettled("print", "Engraving the whole score…", engrave);
    if (state.view !== "take" || state.take !== take) return;
    layScore(score);
    print();
  } catch (error) {
    complain("print", "Could not print", error);
  }
};

addEventListener("beforeprint", () => {
  if (state.view !== "take" || paper.firstChild) return;
  try {
    if (isChanging()) throw new Error("other notes are on their way");
    const content = { ...requestOf(state.version), width: PAPER_PX };
    layScore(callAndWait(`${state.take.path}/score`, content));
  } catch {
    const advice = "The score is not ready. Please use the Print button above the score.";
    lay({ title: state.take.stem }, element("p", {}, advice));
  }
});
addEventListener("afterprint", () => paper.replaceChildren());
