// The score's pages, and the marks on them. Each has a box, which is empty until it is in sight.

import { $, $$, element, indicesOf, soundsAt } from "./helpers.js";
import { choose, extendTo } from "./selection.js";
import { state, watch } from "./state.js";

const MARGIN_PX = 100; // of what counts as in sight
const score = $("#score");
const boxes = score.children;
let fresh = new Set(); // the numbers of the pages that show the notes as they are
let pageOfNote = [];
let followed = null; // the note to which the score has last scrolled

export const svgOf = (text) =>
  new DOMParser().parseFromString(text, "image/svg+xml").documentElement;

export function outdatePages() {
  fresh = new Set();
}

export function clearPages() {
  score.replaceChildren();
  [pageOfNote, followed] = [[], null];
}

/** The numbers of the pages that are in sight, and empty or out of date. */
export function missingPages() {
  const { top, bottom } = score.getBoundingClientRect();
  const isInSight = (box) => {
    const place = box.getBoundingClientRect();
    return place.bottom > top - MARGIN_PX && place.top < bottom + MARGIN_PX;
  };
  const inSight = boxes.length ? indicesOf([...boxes], isInSight) : [0];
  return inSight.filter((number) => !fresh.has(number));
}

const headsOf = (index) => score.querySelectorAll(`.note[id^="note-${index}-"]`);

/** To the note's page while that is missing, and to its line once it is there. */
function follow(index) {
  const page = pageOfNote[index];
  if (index === followed || !boxes[page] || !fresh.size) return;
  const line = fresh.has(page) && headsOf(index)[0]?.closest(".system");
  const { top, bottom } = (line || boxes[page]).getBoundingClientRect();
  const frame = score.getBoundingClientRect();
  const isHidden = line
    ? top < frame.top || bottom > frame.bottom
    : bottom < frame.top || top > frame.bottom;
  if (isHidden) score.scrollTop += top - frame.top - 20;
  if (line) followed = index;
}

function mark(name, indices) {
  const wanted = new Set(indices);
  for (const head of $$("#score .note")) {
    head.classList.toggle(name, wanted.has(Number(head.id.split("-")[1])));
  }
}

let sounding = [];
function markSounding() {
  const now = state.playing ? indicesOf(state.notes, (note) => soundsAt(note, state.time)) : [];
  if (`${now}` === `${sounding}`) return;
  mark("sounding", (sounding = now));
  if (now.length) follow(now[0]);
}

function markChosen() {
  mark("chosen", state.selection);
  if (!state.playing) follow(state.selected);
}

/** `pages` has null for each that was not asked for. */
export function showPages({ pages, page_of_note }) {
  const { scrollTop } = score;
  pageOfNote = page_of_note;
  while (boxes.length > pages.length) score.lastChild.remove();
  while (boxes.length < pages.length) score.append(element("div"));
  for (const number of indicesOf(pages, Boolean)) {
    boxes[number].replaceChildren(svgOf(pages[number]));
    boxes[number].style.height = "";
    fresh.add(number);
  }
  // Every other box keeps a height, so that the pages in sight stay in place.
  const heights = [...boxes].map((box) => box.offsetHeight);
  for (const number of indicesOf(heights, (_, each) => !fresh.has(each))) {
    boxes[number].style.height = `${heights[number] || heights[0]}px`;
    boxes[number].replaceChildren();
  }
  score.scrollTop = scrollTop;
  mark("sounding", sounding);
  markChosen();
}

score.onclick = ({ target, shiftKey }) => {
  const index = target.closest(".note")?.id.split("-")[1];
  const namesSameNotes = pageOfNote.length === state.notes.length; // the score may be out of date
  if (index && namesSameNotes) (shiftKey ? extendTo : choose)(Number(index));
};
watch(["selection"], markChosen);
watch(["time", "playing"], markSounding);
