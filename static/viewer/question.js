// "Which cell is this?" The panel is drawn from the same marks that a key answers from, so what
// is recorded is what was on the screen.

import { digitsChoose, keyOf } from "./keys.js";
import { element, holderOf, part, percent, view } from "./state.js";
import { announce, on } from "./view.js";

/** @import { Choice, Question } from "./payload.js" */

// For so long after a key has come to mean another answer by itself, it is not heard: a press
// that soon was decided on before the change could be seen.
const REACTION_MS = 350;
const NO_CELL = "No atlas cell";

/** @type {Map<string, {meaning: string, from: number}>} By "accept", or a candidate's rank. */
const keys = new Map();
let shown = "";
let settling = 0;

export function mountQuestion() {
  on("selection", draw);
}

/**
 * Whether this key has had its present meaning long enough to have been read.
 * @param {string} key "accept", "other" or a candidate's rank
 */
export const isSettled = (key) => performance.now() >= (keys.get(key)?.from ?? 0);

/** Called when the server, and not the user, has brought what the panel now shows. */
export function noteChangeByServer() {
  const changed = [...keys.values()].filter(({ from }) => from < 0);
  for (const key of changed) key.from = performance.now() + REACTION_MS;
  if (!changed.length) return;
  part("question").dataset.fresh = "";
  clearTimeout(settling);
  settling = setTimeout(() => delete part("question").dataset.fresh, REACTION_MS + 10);
}

/** @param {Question} question */
function noteMeanings({ accepts, choices }) {
  const id = view.marks.ids[view.selected];
  const meanings = [["other", ""], ["accept", accepts ? `=${view.marks.names[view.selected]}` : ""], ...choices.map(({ name }, rank) => [`${rank}`, name])];
  for (const key of keys.values()) key.from = Math.max(key.from, 0);
  for (const [key, answer] of meanings) {
    const meaning = `${id} ${answer}`;
    if (keys.get(key)?.meaning !== meaning) keys.set(key, { meaning, from: -1 });
  }
}

/**
 * @param {string | undefined} color
 * @param {string} title
 */
const swatch = (color, title) => element("span", color ? { className: "v-swatch", style: `background: ${color}`, title } : {});

function draw() {
  const { ids, names, colors, questions, cells, byPeople, editable } = view.marks;
  const roi = view.selected;
  const question = questions[roi];
  noteMeanings(question);
  // A button that is replaced between the press and the release would lose its click.
  const state = JSON.stringify([roi, ids[roi], names[roi], question, question.choices.map(({ name }) => ids[holderOf(name, roi)])]);
  if (state === shown) return;
  shown = state;
  view.pointedAt = null;
  const isOpen = question.chance !== null && !question.accepts;
  const nameless = byPeople[roi] ? "Not a cell" : isOpen || !cells.length ? "No name" : NO_CELL;
  const eyebrow = element("div", { className: "v-eyebrow" }, element("span", { id: "selected-roi" }, `ROI ${ids[roi]}`), element("span", { className: `badge ${question.tone}` }, question.status));
  eyebrow.dataset.index = `${roi}`;
  const headline = element(
    "h2",
    { className: isOpen ? "v-open" : "" },
    swatch(colors?.[roi], "This ROI's measured colour"),
    element("span", { id: "selected-name" }, names[roi] || nameless),
    element("span", { className: "v-chance" }, names[roi] || !isOpen ? percent(question.chance) : ""),
  );
  const asking = question.accepts ? "Which cell is this?" : "Which cell is this? Choose, or type its name.";
  const prompt = element("p", { className: question.flag ? "v-prompt v-flag" : "v-prompt" }, question.flag || (editable && question.choices.length ? asking : ""));
  if (editable && question.hasAnswer) {
    const clear = element("button", { type: "button", className: "v-link", title: `Leave it to the model (${keyOf("clear")})` }, "Clear this answer");
    clear.dataset.action = "clear";
    prompt.append(" ", clear);
  }
  const rows = question.choices.map((choice, rank) => rowOf(choice, rank, question.accepts && choice.name === names[roi]));
  part("question").replaceChildren(eyebrow, headline, prompt, ...rows);
}

/**
 * @param {Choice} choice
 * @param {number} rank
 * @param {boolean} isAccepted By Enter.
 */
function rowOf({ name, cell, chance }, rank, isAccepted) {
  const { ids, cellColors, editable } = view.marks;
  const holder = holderOf(name, view.selected);
  const isFavoured = isAccepted && editable;
  const aside = isFavoured ? " Accept ↵" : holder < 0 ? "" : ` now ROI ${ids[holder]}`;
  const row = element(
    "button",
    { type: "button", className: isFavoured ? "v-row v-favoured" : "v-row", disabled: !editable },
    element(digitsChoose() ? "kbd" : "span", {}, `${rank + 1}`),
    swatch(cellColors?.[cell], "The colour that the atlas expects"),
    element("span", { className: "v-name" }, name || (view.marks.cells.length ? NO_CELL : "Not a cell"), element("small", {}, aside)),
    element("span", { className: chance === null ? "" : "v-bar" }, element("span", { style: `width: ${100 * (chance ?? 0)}%` })),
    element("span", { className: "v-number" }, percent(chance)),
  );
  Object.assign(row.dataset, { action: "choose", key: `${rank + 1}`, name });
  row.addEventListener("pointerenter", () => pointAt(cell < 0 ? null : cell));
  row.addEventListener("pointerleave", () => pointAt(null));
  return row;
}

/** @param {number | null} cell */
function pointAt(cell) {
  view.pointedAt = cell;
  announce("pointedAt");
}
