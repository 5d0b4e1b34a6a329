// The score's pages, and the marks on them. A page is drawn only once it is needed.

import { choose } from "./commands.js";
import { $, element, noteAt } from "./helpers.js";
import { state, watch } from "./state.js";

const score = $("#score");
const marks = {}; // by CSS class: the note's index, and its heads
let pages = new Map(); // each page's box, and its SVG as text

function draw(box) {
  if (box.firstChild || !pages.has(box)) return;
  box.append(new DOMParser().parseFromString(pages.get(box), "image/svg+xml").documentElement);
}

const nearSight = new IntersectionObserver(
  (entries) => entries.forEach(({ isIntersecting, target }) => isIntersecting && draw(target)),
  { root: score, rootMargin: "300px" },
);

function headsOf(index) {
  const id = `note-${index}-`;
  const boxes =
    index === null ? [] : [...pages.keys()].filter((box) => pages.get(box).includes(id));
  boxes.forEach(draw);
  return boxes.flatMap((box) => [...box.querySelectorAll(`[id^="${id}"]`)]);
}

function scrollTo(head) {
  const { top, bottom } = head.closest(".system").getBoundingClientRect();
  const frame = score.getBoundingClientRect();
  if (top < frame.top || bottom > frame.bottom) score.scrollTop += top - frame.top - 20;
}

function mark(name, index) {
  if (marks[name]?.index === index) return;
  for (const head of marks[name]?.heads ?? []) head.classList.remove(name);
  const heads = headsOf(index);
  for (const head of heads) head.classList.add(name);
  if (heads.length) scrollTo(heads[0]);
  marks[name] = { index, heads };
}

function markNotes() {
  mark("chosen", state.selected);
  mark("sounding", state.playing ? noteAt(state.notes, state.time) : null);
}

function emptyBox(svg) {
  const [, width, height] = svg.match(/viewBox="0 0 (\S+) (\S+?)"/);
  return element("div", { style: `aspect-ratio: ${width} / ${height}` });
}

export function showPages(svgs) {
  const { scrollTop } = score;
  nearSight.disconnect();
  pages = new Map(svgs.map((svg) => [emptyBox(svg), svg]));
  score.replaceChildren(...pages.keys());
  score.scrollTop = scrollTop;
  if (svgs.length) draw(score.firstChild); // at once, so that a short score does not blink
  for (const box of pages.keys()) nearSight.observe(box);
  marks.chosen = marks.sounding = undefined;
  markNotes();
}

score.onclick = ({ target }) => {
  const index = target.closest(".note")?.id.split("-")[1];
  if (index && state.notes.length) choose(Number(index));
};
watch(["selected", "time", "playing"], markNotes);
