// Where names go: each as near to its cell as there is room, on a leader that crosses no other
// leader and no name. A name without room takes the place of the fewest others, which then look anew.

const DIRECTIONS = 36;
const [NEAREST, STRIDE] = [5, 5]; // the shortest leader, and the step to the next
const [NAME_GAP, LEADER_GAP] = [2, 1.5]; // kept clear around a name, and between leaders
const OVER_A_CELL = 0.8; // how much dearer a leader is where it runs over another cell
const EVICTION = 60; // a name that must move costs as much as this length of leader
const MOST_EVICTIONS = 150;
const MOST_OPTIONS = 300_000; // over all names, which bounds the memory that thousands take

/**
 * @typedef {{spot: number[], radius: number}} Disc
 * @typedef {Disc & {width: number, height: number}} Asked A cell, and the size of its name.
 * @typedef {number[]} Box Left, top, right and bottom.
 * @typedef {{box: Box, from: number[], to: number[], hull: Box, cost: number}} Label
 */

/**
 * @param {Asked[]} asked
 * @param {Disc[]} discs What no name may cover.
 * @param {Box} bounds
 * @param {number} [farthest] The longest leader.
 * @returns {(Label | null)[]} Null for a name that found no room.
 */
export function placeLabels(asked, discs, bounds, farthest = 260) {
  const covered = coverOf(discs, bounds);
  const options = asked.map((cell) => optionsOf(cell, covered, bounds, farthest).slice(0, MOST_OPTIONS / asked.length));
  /** @type {(Label | null)[]} */
  const placed = asked.map(() => null);
  const moves = asked.map(() => 0);
  const isFree = (/** @type {Label} */ option, /** @type {number} */ at) => placed.every((other, index) => !other || index === at || !clash(option, other));
  // Cells deep in a crowd have the fewest ways out, so they choose first.
  const order = asked.map((_, at) => at).filter((at) => options[at].length);
  order.sort((one, other) => options[other][0].cost - options[one][0].cost);
  let evictions = 0;
  const waiting = [...order];
  for (const at of waiting) {
    placed[at] = options[at].find((option) => isFree(option, at)) ?? null;
    if (placed[at] || evictions++ >= MOST_EVICTIONS) continue;
    const { option, evicted } = cheapestEviction(options[at], placed, moves);
    for (const other of evicted) {
      placed[other] = null;
      moves[other] += 1;
      waiting.push(other);
    }
    placed[at] = option;
  }
  // Evictions leave gaps, into which longer leaders can shrink.
  for (const at of [...order, ...order]) placed[at] &&= options[at].find((option) => isFree(option, at)) ?? null;
  return placed;
}

/**
 * A name that has moved often is dearer to move again, or two would take turns for ever.
 * @param {Label[]} options
 * @param {(Label | null)[]} placed
 * @param {number[]} moves
 */
function cheapestEviction(options, placed, moves) {
  let best = { option: options[0], evicted: /** @type {number[]} */ ([]), price: Infinity };
  for (const option of options) {
    const evicted = [];
    let price = option.cost;
    for (let at = 0; at < placed.length && price < best.price; at++) {
      const other = placed[at];
      if (!other || !clash(option, other)) continue;
      evicted.push(at);
      price += EVICTION * (1 + moves[at]);
    }
    if (price < best.price) best = { option, evicted, price };
  }
  return best;
}

/**
 * Every place for a cell's name that covers no cell, the cheapest first.
 * @param {Asked} cell
 * @param {(box: Box) => boolean} covered
 * @param {Box} bounds
 * @param {number} farthest
 */
function optionsOf({ spot: [x, y], radius, width, height }, covered, bounds, farthest) {
  /** @type {Label[]} */
  const options = [];
  for (let turn = 0; turn < DIRECTIONS; turn++) {
    const [cos, sin] = [Math.cos, Math.sin].map((part) => part((2 * Math.PI * turn) / DIRECTIONS));
    const along = (/** @type {number} */ length) => [x + (radius + length) * cos, y + (radius + length) * sin];
    const toMiddle = Math.min(width / 2 / Math.abs(cos), height / 2 / Math.abs(sin));
    const from = along(0);
    // Of equals, the name above or below is taken: side by side, more of those fit along a body.
    let cost = Math.abs(cos);
    for (let length = NEAREST; length <= farthest; length += STRIDE) {
      const [to, [middleX, middleY]] = [along(length - 1), along(length + toMiddle)];
      const box = [middleX - width / 2, middleY - height / 2, middleX + width / 2, middleY + height / 2];
      cost += STRIDE * (covered([to[0] - 1, to[1] - 1, to[0] + 1, to[1] + 1]) ? 1 + OVER_A_CELL : 1);
      if (box[0] < bounds[0] || box[1] < bounds[1] || box[2] > bounds[2] || box[3] > bounds[3] || covered(box)) continue;
      const hull = [Math.min(box[0], from[0]), Math.min(box[1], from[1]), Math.max(box[2], from[0]), Math.max(box[3], from[1])];
      options.push({ box, from, to, hull, cost });
    }
  }
  return options.sort((one, other) => one.cost - other.cost);
}

/**
 * Says whether a box touches any disc, from a table of sums over a raster of them.
 * @param {Disc[]} discs
 * @param {Box} bounds
 */
function coverOf(discs, [left, top, right, bottom]) {
  const pitch = 2;
  const [wide, tall] = [Math.ceil((right - left) / pitch) + 1, Math.ceil((bottom - top) / pitch) + 1];
  const column = (/** @type {number} */ x) => Math.min(Math.max(Math.round((x - left) / pitch), 0), wide - 1);
  const row = (/** @type {number} */ y) => Math.min(Math.max(Math.round((y - top) / pitch), 0), tall - 1);
  const sums = new Int32Array(wide * tall);
  for (const { spot: [x, y], radius } of discs) {
    for (let down = row(y - radius) + 1; down <= row(y + radius); down++) {
      const half = Math.sqrt(Math.max(radius ** 2 - (top + (down - 0.5) * pitch - y) ** 2, 0));
      sums.fill(1, down * wide + column(x - half) + 1, down * wide + column(x + half) + 1);
    }
  }
  for (let down = 1; down < tall; down++) {
    for (let at = down * wide + 1; at < (down + 1) * wide; at++) sums[at] += sums[at - 1] + sums[at - wide] - sums[at - wide - 1];
  }
  return (/** @type {Box} */ box) => {
    const [west, north, east, south] = [column(box[0]), row(box[1]) * wide, column(box[2]), row(box[3]) * wide];
    return sums[south + east] - sums[south + west] - sums[north + east] + sums[north + west] > 0;
  };
}

/**
 * @param {Box} one
 * @param {Box} other
 * @param {number} gap
 */
const areNear = (one, other, gap) => one[0] < other[2] + gap && other[0] < one[2] + gap && one[1] < other[3] + gap && other[1] < one[3] + gap;

/**
 * @param {Label} one
 * @param {Label} other
 */
function clash(one, other) {
  if (!areNear(one.hull, other.hull, NAME_GAP)) return false;
  return areNear(one.box, other.box, NAME_GAP) || runsThrough(one, other.box) || runsThrough(other, one.box) || leadersMeet(one, other);
}

/**
 * @param {Label} label
 * @param {Box} box
 */
function runsThrough({ from, to }, box) {
  let [enters, leaves] = [0, 1];
  for (let axis = 0; axis < 2; axis++) {
    const run = to[axis] - from[axis] || 1e-9;
    const [low, high] = [(box[axis] - NAME_GAP - from[axis]) / run, (box[axis + 2] + NAME_GAP - from[axis]) / run];
    enters = Math.max(enters, Math.min(low, high));
    leaves = Math.min(leaves, Math.max(low, high));
  }
  return enters <= leaves;
}

/**
 * @param {Label} one
 * @param {Label} other
 */
function leadersMeet(one, other) {
  const straddles = (/** @type {Label} */ { from, to }, /** @type {Label} */ ends) => turnOf(from, to, ends.from) * turnOf(from, to, ends.to) < 0;
  return (straddles(one, other) && straddles(other, one)) || grazes(one, other.from) || grazes(one, other.to) || grazes(other, one.from) || grazes(other, one.to);
}

/**
 * Its sign says on which side of a line a point lies.
 * @param {number[]} from
 * @param {number[]} to
 * @param {number[]} point
 */
const turnOf = (from, to, point) => (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0]);

/**
 * @param {Label} label
 * @param {number[]} point
 */
function grazes({ from, to }, point) {
  const [runX, runY, x, y] = [to[0] - from[0], to[1] - from[1], point[0] - from[0], point[1] - from[1]];
  const share = Math.min(Math.max((x * runX + y * runY) / (runX ** 2 + runY ** 2), 0), 1);
  return (x - share * runX) ** 2 + (y - share * runY) ** 2 < LEADER_GAP ** 2;
}
