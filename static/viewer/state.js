// What the viewer's parts share. An "item" is an ROI, or a cell when an atlas is shown.

import { remembered } from "./memory.js";

/** @import { Marks } from "./payload.js" */

export const view = {
  /** From the server. Nothing is mounted before the first has come. */
  marks: /** @type {Marks} */ (/** @type {unknown} */ (null)),
  /** Rises with each new `marks`. */
  version: 0,
  /** An item. Like `marks`, it is set before any part hears of it. */
  selected: /** @type {number} */ (/** @type {unknown} */ (null)),
  /** @type {number | null} The atlas cell that was last searched for or chosen. */
  cell: remembered.cell ?? null,
  /** @type {number | null} A cell that was searched for but has no ROI. */
  lost: null,
  /** @type {number | null} The cell of the candidate that the pointer is on. */
  pointedAt: null,
  /** @type {boolean} The scene's camera follows the selection. */
  closeUp: remembered.closeUp ?? false,
  /** @type {boolean} */
  showNames: remembered.showNames ?? true,
  /** @type {boolean} */
  sideViews: remembered.sideViews ?? false,
  /** @type {boolean} */
  doubtfulOnly: remembered.doubtfulOnly ?? false,
  /** Of the animal: "both", "left" or "right". */
  side: "both",
  tab: "",
  /** @type {number | null} The frame or stage that is wanted, of a developing animal or its atlas. */
  step: null,
};

export const root = /** @type {HTMLElement} */ (document.getElementById("viewer"));

/**
 * A part of the viewer that its layout always has.
 * @param {string} id
 */
export const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Strings among the children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[Tag], "style">> & {style?: string}} [properties]
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * Never rounded to certainty or to impossibility.
 * @param {number | null} chance
 */
export function percent(chance) {
  if (chance === null) return "";
  if (chance >= 0.995) return ">99%";
  return chance < 0.005 ? "<1%" : `${Math.round(100 * chance)}%`;
}

/**
 * The other ROI that has this name now, or -1.
 * @param {string} name
 * @param {number} roi
 */
export const holderOf = (name, roi) =>
  name && !view.marks.sharedNames ? view.marks.names.findIndex((held, other) => held === name && other !== roi) : -1;
