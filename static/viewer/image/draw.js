// The image's views: the voxels, and over them rings, names and bearings.

import { font, freeSpace, line, ring, roundLength, shortened, write } from "../overlay.js";
import { isShown, view } from "../view.js";
import { paintCandidates } from "./candidates.js";
import { halfOf } from "./halves.js";
import { bounds, endsOf, image, paneOf, placeOf, placeOfPoint, presence, reach, sliceOf, voxelOf } from "./space.js";
import { cut, slab } from "./voxels.js";

export const RING = 0.62; // diameters: just outside a nucleus, so that its colour stays clear
const LABEL_HEIGHT = 12;
const TICK = 3; // pixels from a ring toward its name, so that a crowd leaves no doubt whose it is
const MOST_LINES = 150; // through which a side view's projection looks
const OVERVIEW = [190, 90]; // pixels, at most
const CLOSE_UP = 4; // diameters across one on the sheet
const [PLAIN, DOUBTFUL, CLUTTER, COMING, GOING, LOST] = ["#ffffff", "#ffc869", "#7d8890", "#5dffb0", "#ff6b6b", "#f0e442"];

const pictures = {}; // the last of each view, so that panning and zooming cut nothing anew

function cached(slot, stack, range, make) {
  const key = JSON.stringify([range, image.looks, image.axes]);
  if (pictures[slot]?.key !== key || pictures[slot].stack !== stack) pictures[slot] = { key, stack, canvas: make() };
  return pictures[slot].canvas;
}

/** The pane's picture, and the places of its first pixel and of that one's two neighbours. */
function pictureOf(pane, { side = view.side, z = image.cursor[2], depth = reach(), slot = pane.through }) {
  const { looks, cursor } = image;
  const stack = halfOf(image.stack, side);
  const { origin, step } = stack;
  if (pane.through === 2) {
    const range = [-1, 1].map((end) => sliceOf(z + end * depth));
    const corners = [[0, 0], [1, 0], [0, 1]].map(([x, y]) => placeOf([origin[0] + x * step[0], origin[1] + y * step[1]]));
    return [cached(slot, stack, range, () => slab(stack, looks, ...range)), corners];
  }
  const [low, high] = bounds();
  const [along, pixel] = [1 - pane.through, Math.min(step[0], step[1])];
  const at = (column, slice, aside) => Object.assign([0, 0, origin[2] + slice * step[2]], { [along]: low[along] + column * pixel, [pane.through]: aside });
  const [from, to] = [Math.max(cursor[pane.through] - reach(), low[pane.through]), Math.min(cursor[pane.through] + reach(), high[pane.through])];
  const make = () => {
    const count = Math.min(Math.max(Math.ceil((to - from) / pixel), 0), MOST_LINES);
    const lines = Array.from({ length: count + 1 }, (_, n) => voxelOf(at(0, 0, from + ((to - from) * n) / (count || 1))));
    const stride = voxelOf(at(1, 0, from)).map((part, axis) => part - lines[0][axis]);
    return cut(stack, looks, lines, stride, Math.ceil((high[along] - low[along]) / pixel) + 1);
  };
  return [cached(slot, stack, [from, to], make), [at(0, 0, 0), at(1, 0, 0), at(0, 1, 0)]];
}

/** `look` departs from what is on the screen: another `side`, `z` or `depth`. */
export function paintVoxels(pen, pane, look = {}) {
  const [canvas, corners] = pictureOf(pane, look);
  const [first, ...next] = corners.map(pane.spot);
  pen.save();
  pen.transform(...next.flatMap((spot) => [spot[0] - first[0], spot[1] - first[1]]), ...first);
  pen.drawImage(canvas, -0.5, -0.5);
  pen.restore();
}

/** The ROIs that a pane shows, nearest to its plane first. */
export function ringsIn(pane) {
  const full = Math.max(RING * view.marks.stack.diameter * pane.scale, 4);
  const rings = image.places.map((place, item) => ({ item, spot: pane.spot(place), share: presence(pane, place) }));
  const depth = ({ item }) => Math.abs(image.places[item][pane.through] - image.cursor[pane.through]);
  return rings
    .filter(({ item, spot, share }) => share && isShown(item) && pane.holds(spot))
    .map((each) => ({ ...each, radius: full * Math.max(each.share, 0.6) }))
    .sort((one, other) => depth(one) - depth(other));
}

export function paintPane(pen, pane, isMain, hovered) {
  pen.save();
  pen.beginPath();
  pen.rect(pane.left, pane.top, pane.width, pane.height);
  pen.clip();
  pen.fillStyle = "#000";
  pen.fill();
  paintVoxels(pen, pane);
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  const rings = ringsIn(pane);
  const { clutter, doubtful } = view.marks;
  for (const { item, spot, radius, share } of image.rings ? rings : []) {
    pen.globalAlpha = item === hovered ? 1 : 0.25 + 0.4 * share;
    ring(pen, spot, radius, clutter[item] ? CLUTTER : doubtful[item] ? DOUBTFUL : PLAIN, 1, clutter[item] ? [2, 3] : []);
  }
  pen.globalAlpha = 1;
  const space = freeSpace(pane.left + pane.width, pane.top + pane.height);
  const radius = Math.max(RING * view.marks.stack.diameter * pane.scale, 4);
  paintSelection(pen, pane, radius + 2);
  if (isMain) {
    const { paintLabels, named } = paintCandidates(pen, pane, radius, space);
    if (view.showNames) paintNames(pen, rings, space, named);
    paintLabels();
    if (!image.isFitted) paintOverview(pen, pane);
  }
  if (image.threshold !== null) paintThreshold(pen, pane);
  if (view.lost !== null) paintLost(pen, pane);
  if (image.box && isMain) paintBox(pen, pane);
  paintBearings(pen, pane, isMain);
  pen.restore();
}

function paintNames(pen, rings, space, named) {
  const { names, doubtful } = view.marks;
  for (const { spot: [x, y], radius } of rings) space.take(x - 0.6 * radius, y - 0.6 * radius, 1.2 * radius, 1.2 * radius);
  pen.font = font(11, 500);
  for (const { item, spot: [x, y], radius } of rings) {
    if (!names[item] || named.includes(item)) continue;
    const name = shortened(names[item]);
    const [width, aside] = [pen.measureText(name).width + 2, radius + TICK + LABEL_HEIGHT / 2];
    const places = [[-width / 2, -aside], [-width / 2, aside + 1], [radius + TICK + 2, 0], [-radius - TICK - width, 0]];
    const place = places.find(([dx, dy]) => space.fits(x + dx, y + dy - LABEL_HEIGHT / 2, width, LABEL_HEIGHT));
    if (!place) continue;
    space.take(x + place[0] - 2, y + place[1] - LABEL_HEIGHT / 2 - 2, width + 4, LABEL_HEIGHT + 4);
    const color = doubtful[item] ? DOUBTFUL : PLAIN;
    const toward = place[1] ? [0, Math.sign(place[1])] : [Math.sign(place[0]), 0];
    write(pen, name, x + place[0], y + place[1], color);
    line(pen, ...[radius - 1, radius + TICK].map((far) => [x + far * toward[0], y + far * toward[1]]), color, 1);
  }
}

function paintSelection(pen, pane, radius) {
  const place = image.places[view.selected];
  const isHere = presence(pane, place) > 0;
  if (isHere) ring(pen, pane.spot(place), radius, "#000000a0", 5);
  ring(pen, pane.spot(place), radius, PLAIN, isHere ? 2.5 : 1, isHere ? [] : [3, 4]);
}

/** The whole animal in a corner, with a frame around what the pane shows of it. */
function paintOverview(pen, pane) {
  const [low, high] = bounds();
  const scale = Math.min(...OVERVIEW.map((side, axis) => side / (high[axis] - low[axis])));
  const box = [8, 8, ...[0, 1].map((axis) => (high[axis] - low[axis]) * scale)];
  const inset = paneOf(0, 1, box, low.map((part, axis) => (part + high[axis]) / 2), scale);
  pen.save();
  pen.beginPath();
  pen.rect(...box);
  Object.assign(pen, { fillStyle: "#000", strokeStyle: "#3a4c5a", lineWidth: 2 });
  pen.stroke();
  pen.fill();
  pen.clip();
  paintVoxels(pen, inset, { depth: Infinity, slot: "overview" });
  const [[x, y], [farX, farY]] = [[0, 0], [pane.width, pane.height]].map((corner) => inset.spot(pane.place(corner)));
  Object.assign(pen, { strokeStyle: PLAIN, lineWidth: 1 });
  pen.strokeRect(x, y, farX - x, farY - y);
  pen.restore();
}

export function paintCloseUp(pen, item, size) {
  const [place, { diameter }] = [image.places[item], view.marks.stack];
  const pane = paneOf(0, 1, [0, 0, size, size], place, size / (CLOSE_UP * diameter));
  pen.fillRect(0, 0, size, size);
  paintVoxels(pen, pane, { side: "both", z: place[2], depth: diameter / 4, slot: "sheet" });
  ring(pen, pane.spot(place), RING * diameter * pane.scale + 2, PLAIN, 1.5);
}

/** What letting go of the slider would bring and take. */
function paintThreshold(pen, pane) {
  const { diameter, candidates: { scores, positions, items } } = view.marks.stack;
  scores.forEach((score, at) => {
    const [place, isKept] = [placeOf(positions[at]), score >= image.threshold];
    if (isKept === items[at] >= 0 || !presence(pane, place)) return;
    ring(pen, pane.spot(place), RING * diameter * pane.scale, isKept ? COMING : GOING, 2, isKept ? [] : [4, 3]);
  });
}

function paintLost(pen, pane) {
  const spot = pane.spot(placeOfPoint(view.marks.cellPoints[view.lost]));
  const radius = view.marks.stack.diameter * pane.scale;
  ring(pen, spot, radius, LOST, 2, [5, 4]);
  pen.font = font(12, 650);
  write(pen, `${shortened(view.marks.cells[view.lost])} is expected here`, spot[0] + radius + 5, spot[1], LOST);
}

function paintBox(pen, pane) {
  const [[x, y], [farX, farY]] = image.box.map(pane.spot);
  pen.beginPath();
  pen.rect(pane.left, pane.top, pane.width, pane.height);
  pen.rect(x, y, farX - x, farY - y);
  pen.fillStyle = "#000000a0";
  pen.fill("evenodd");
  pen.strokeStyle = PLAIN;
  pen.lineWidth = 1;
  pen.strokeRect(x, y, farX - x, farY - y);
}

function paintBearings(pen, pane, isMain) {
  const { left, top, width, height } = pane;
  const [right, bottom] = [left + width, top + height];
  if (view.sideViews) {
    const [x, y] = pane.spot(image.cursor);
    for (const [edge, sign] of [[top, 1], [bottom, -1]]) line(pen, [x, edge], [x, edge + 8 * sign], "#7fd4dc", 1.5);
    for (const [edge, sign] of [[left, 1], [right, -1]]) line(pen, [edge, y], [edge + 8 * sign, y], "#7fd4dc", 1.5);
  }
  pen.font = font(12, 650);
  pen.textAlign = "center";
  const edges = [[pane.across, [left + 14, top + height / 2], [right - 14, top + height / 2]], [pane.down, [left + width / 2, top + 12], [left + width / 2, bottom - 10]]];
  for (const [axis, ...spots] of edges) {
    if (isMain || axis === 2) endsOf(axis).forEach((letters, end) => write(pen, letters, ...spots[end], "#7fd4dc"));
  }
  pen.textAlign = "left";
  if (!isMain || !view.marks.unit) return;
  const length = roundLength(100 / pane.scale);
  line(pen, [left + 12, bottom - 12], [left + 12 + length * pane.scale, bottom - 12], PLAIN, 3);
  pen.font = font(11);
  write(pen, `${length} ${view.marks.unit}`, left + 12, bottom - 24, PLAIN);
}
