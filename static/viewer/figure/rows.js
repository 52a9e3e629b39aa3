// For a crowd in which names find no room beside their cells: upright names, in a row above the
// panel and a row below it. Leaders stay between the rows, so none meets a name. Two that crossed
// would be shorter with their names exchanged, so at the least total length none crosses.

/** @import { Disc } from "./labels.js" */

/**
 * @param {Disc[]} cells
 * @param {number[]} band Left, top, right and bottom; the cells are within it.
 * @param {number} pitch From one name to the next.
 * @returns {{from: number[], to: number[], isAbove: boolean}[] | null} Null if the rows are too short.
 */
export function placeInRows(cells, [left, top, right, bottom], pitch) {
  const count = Math.floor((right - left) / pitch);
  if (cells.length > 2 * count) return null;
  const slots = [top, bottom].flatMap((y) => Array.from({ length: count }, (_, at) => [left + (at + 0.5) * pitch, y]));
  const lengths = cells.map(({ spot }) => slots.map(([x, y]) => Math.hypot(x - spot[0], y - spot[1])));
  const holders = slots.map((_, slot) => (slot < cells.length ? slot : -1));
  const lengthOf = (/** @type {number} */ holder, /** @type {number} */ slot) => lengths[holder]?.[slot] ?? 0;
  for (let hasChanged = true; hasChanged; ) {
    hasChanged = false;
    for (let one = 0; one < slots.length; one++) {
      for (let other = 0; other < one; other++) {
        const [first, second] = [holders[one], holders[other]];
        if (lengthOf(first, other) + lengthOf(second, one) >= lengthOf(first, one) + lengthOf(second, other) - 1e-9) continue;
        [holders[one], holders[other], hasChanged] = [second, first, true];
      }
    }
  }
  return cells.map(({ spot, radius }, cell) => {
    const slot = holders.indexOf(cell);
    const share = Math.min(radius / lengths[cell][slot], 1);
    return { from: spot.map((part, axis) => part + share * (slots[slot][axis] - part)), to: slots[slot], isAbove: slot < count };
  });
}
