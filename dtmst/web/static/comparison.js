// The take against a score, or without one against its own notes. A click on a fault plays it.

import { showCents } from "./cents-chart.js";
import { base64Of, copyOf } from "./files.js";
import { wholeRequest } from "./grid.js";
import { $, capitalised, element, saveAs } from "./helpers.js";
import { complain, dismiss, onceSettled } from "./notices.js";
import { playExcerpt } from "./player.js";
import { state, update, watch } from "./state.js";

const KINDS = ["wrong", "missed", "sharp", "flat", "early", "late"];
const LABELS = { pdf: "Marked score", png: "Picture", json: "Report, JSON", csv: "Labels, CSV" };
const NOTHING = { grade: null, summary: [], faults: [], notes: [], parts: [] };
const AROUND_S = 0.6;
const panel = $("#comparison");
let score = {}; // the fields of a request. They hold for every take, until the user puts it away
let shown = { answer: NOTHING }; // and what it was asked for
let isAsking = false;

const hasScore = () => "score_file" in score;
/** Edits do not change what was sung, and so matter only where they say what was meant. */
const basis = () => (hasScore() ? state.version : state.version.step);
const request = async () => ({
  ...(hasScore() ? state.version.choice : await wholeRequest()),
  ...score,
});

/** A note that was missed lies between its neighbours. */
function play(index) {
  const { notes } = shown.answer;
  const isSung = ({ verdict }) => verdict !== "missed";
  const [before, after] = [
    notes.slice(0, index + 1).findLast(isSung),
    notes.slice(index).find(isSung),
  ];
  const times = [(before ?? after).onset, (after ?? before).offset];
  playExcerpt(Math.min(...times) - AROUND_S, Math.max(...times) + AROUND_S);
}

function faultsOf(kind, faults) {
  const button = ({ note, place, amount }) =>
    element("button", { onclick: () => play(note) }, amount ? `${place} (${amount})` : place);
  const own = faults.filter((fault) => fault.kind === kind);
  const name = element("dt", { className: kind }, capitalised(kind));
  return own.length ? [name, element("dd", {}, ...own.map(button))] : [];
}

async function download(format) {
  const { take, info } = state;
  const name = take.stem + info.comparison_formats[format];
  const make = async (signal) =>
    saveAs(await take.ask(`/comparison/${format}`, await request(), { signal, kind: "blob" }), name);
  await onceSettled(`download ${name}`, `Making ${name}…`, make).catch((error) =>
    complain("download", `Could not download ${name}`, error),
  );
}

function draw() {
  const { summary, faults, parts, part, grade } = shown.answer;
  const [headline = "", ...remarks] = summary;
  const button = (format) => element("button", { onclick: () => download(format) }, LABELS[format]);
  const formats = Object.keys(LABELS).filter((format) => format in state.info.comparison_formats);
  $("#compared").textContent = hasScore()
    ? `Against ${score.score_name}`
    : "Against the notes above. Drop a score to have wrong notes found, and to get a grade.";
  $("#drop-score").hidden = !hasScore();
  $("#part").replaceChildren(...parts.map((name) => new Option(name, name, false, name === part)));
  $("#part").parentElement.hidden = parts.length < 2;
  $("#comparison-files").replaceChildren(...(hasScore() && headline ? formats.map(button) : []));
  const first = hasScore() || grade === null ? [element("strong", {}, headline), " "] : [];
  $("#verdict").replaceChildren(...first, remarks.join(" "));
  $("#faults").replaceChildren(...(hasScore() ? KINDS.flatMap((k) => faultsOf(k, faults)) : []));
  showCents(shown.answer);
}

/** One request at a time. Changes that are made meanwhile share the next. */
async function show() {
  if (state.view !== "take" || state.sheet !== "comparison" || isAsking) return;
  const [asked, { take }] = [{ basis: basis(), score, answer: NOTHING }, state];
  panel.ariaBusy = shown.basis !== asked.basis || shown.score !== score;
  if (panel.ariaBusy === "false") return draw();
  isAsking = true;
  dismiss("comparison");
  try {
    if (hasScore() || state.notes.length)
      asked.answer = await take.ask("/comparison/json", await request());
  } catch (error) {
    const retry = { "Try again": () => setScore({ ...score }) };
    if (state.take === take) complain("comparison", "Could not compare", error, retry);
  }
  [shown, isAsking] = [asked, false];
  show();
}

function setScore(fields) {
  score = fields;
  update({ sheet: "comparison" });
}

export async function compareWith(file) {
  setScore({ score_name: file.name, score_file: await base64Of(file) });
}

$("#chart").onclick = ({ target }) => {
  const index = target.closest("g")?.dataset.index;
  if (index) play(Number(index));
};
$("#part").onchange = ({ target }) => setScore({ ...score, part: target.value });
$("#pick-score").onclick = () => $("#score-file").click();
$("#drop-score").onclick = () => setScore({});
$("#score-file").onchange = ({ target }) => {
  copyOf(target.files[0]).then(compareWith, (error) =>
    complain("comparison", "Could not open the score", error),
  );
  target.value = "";
};
watch(["take"], () => {
  if (!hasScore()) score = {}; // the next take may have other voices
  shown = { answer: NOTHING };
  draw();
});
watch(["version", "sheet"], show);
