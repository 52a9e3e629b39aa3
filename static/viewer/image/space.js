// Where things are in the image. Slices are shown as they were taken, turned and flipped so that
// anterior is left and dorsal is up. A "place" is [across, down, z] in the table's unit.

import { remembered } from "../memory.js";
import { view } from "../view.js";

const SQUARE = 0.09; // radians; a smaller turn is not worth blurring the pixels for
const SIDE_SHARE = 0.3; // of the frame, at most, for a side view
const GAP = 3; // pixels between views
const SLAB = 1; // diameters on either side of the slice

export const image = {
  stack: null,
  looks: [], // per channel: on, tint, black, white, gamma
  depth: "slab",
  closeUp: false, // it follows the selection
  rings: remembered.rings ?? true,
  tool: "select",
  axes: [[1, 0], [0, 1]], // the directions in x and y of across and down
  centre: null, // the place in the middle of the frame
  scale: 1, // pixels per unit
  isFitted: true,
  cursor: null, // the place that all views cut through
  places: [], // of the ROIs
  box: null, // two corners, while cropping
  threshold: null, // while its slider is held
};

export const dot = (one, other) => one.reduce((sum, part, at) => sum + part * (other[at] ?? 0), 0);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const placeOf = ([x, y, z = 0]) => [...image.axes.map((axis) => dot(axis, [x, y])), z];

/** In the table's own coordinates. */
export const positionOf = ([across, down, z]) => [...[0, 1].map((at) => across * image.axes[0][at] + down * image.axes[1][at]), z];

export const voxelOf = (place) => positionOf(place).map((part, axis) => (part - image.stack.origin[axis]) / image.stack.step[axis]);

/** Of a point of the scene. */
export function placeOfPoint(point) {
  const { rotation, stack: { centre } } = view.marks;
  const turned = point.map((part, axis) => part + centre[axis]);
  return placeOf(point.map((_, axis) => dot(turned, rotation.map((row) => row[axis]))));
}

/** Takes the orientation from new marks. Says whether it changed. */
export function orient() {
  const [posterior, right, dorsal] = view.marks.rotation;
  let axes = [[1, 0], [0, 1]];
  if (view.marks.anatomical && Math.hypot(posterior[0], posterior[1]) > 0.5) {
    const angle = Math.atan2(posterior[1], posterior[0]);
    const square = (Math.round(angle / (Math.PI / 2)) * Math.PI) / 2;
    const turn = Math.abs(angle - square) < SQUARE ? square : angle;
    const down = [-Math.sin(turn), Math.cos(turn)];
    // A worm that lies on its back or belly is shown with its right side up.
    const up = Math.abs(dot(down, dorsal)) >= Math.abs(dot(down, right)) ? dorsal : right;
    axes = [[Math.cos(turn), Math.sin(turn)], down.map((part) => (dot(down, up) > 0 ? -part : part))];
  }
  const hasChanged = String(axes) !== String(image.axes);
  image.axes = axes;
  image.places = view.marks.points.map(placeOfPoint);
  return hasChanged;
}

/** The letters at the low and high ends of a place's axis. */
export function endsOf(axis) {
  if (!view.marks.anatomical) return ["", "xyz"[axis]];
  const direction = axis === 2 ? [0, 0, 1] : image.axes[axis];
  const shares = view.marks.rotation.map((row) => dot(direction, row));
  const named = [0, 2, 1].filter((at) => Math.abs(shares[at]) > 0.5);
  return [-1, 1].map((end) => named.map((at) => ["AP", "LR", "VD"][at][+(end * shares[at] > 0)]).join(""));
}

/** The lowest and highest place of the stack. */
export function bounds() {
  const { origin, step, size } = image.stack;
  const ends = [0, 1, 2].map((axis) => [-0.5, size[axis] - 0.5].map((index) => origin[axis] + index * step[axis]));
  const corners = [0, 1, 2, 3].map((at) => placeOf([ends[0][at & 1], ends[1][at >> 1], ends[2][at & 1]]));
  return [Math.min, Math.max].map((pick) => [0, 1, 2].map((axis) => pick(...corners.map((corner) => corner[axis]))));
}

export const sliceOf = (z) => clamp(Math.round((z - image.stack.origin[2]) / image.stack.step[2]), 0, image.stack.size[2] - 1);
export const depthOf = (slice) => image.stack.origin[2] + slice * image.stack.step[2];

/** How far on either side of the cursor a view looks. */
export const reach = () => ({ slice: 0, slab: SLAB * view.marks.stack.diameter, all: Infinity })[image.depth];

/** One view: which axes of a place run across and down it, which it looks along, and where it is. */
export function paneOf(across, down, [left, top, width, height], centre = image.centre, scale = image.scale) {
  const through = 3 - across - down;
  return {
    across, down, through, left, top, width, height, scale,
    spot: (place) => [left + width / 2 + (place[across] - centre[across]) * scale, top + height / 2 + (place[down] - centre[down]) * scale],
    holds: ([x, y]) => x >= left && x <= left + width && y >= top && y <= top + height,
    place([x, y]) {
      const place = [...image.cursor];
      place[across] = centre[across] + (x - left - width / 2) / scale;
      place[down] = centre[down] + (y - top - height / 2) / scale;
      return place;
    },
  };
}

export const hasSideViews = () => view.sideViews && image.stack.size[2] > 1;

/** The main view first. */
export function panesIn(width, height) {
  if (!hasSideViews()) return [paneOf(0, 1, [0, 0, width, height])];
  const [low, high] = bounds();
  const [right, below] = [width / 2, height].map((side) => Math.min((high[2] - low[2]) * image.scale, SIDE_SHARE * side));
  const around = (side) => [...image.centre.slice(0, 2), clamp(image.cursor[2], low[2] + side / 2 / image.scale, high[2] - side / 2 / image.scale)];
  const [wide, tall] = [width - right - GAP, height - below - GAP];
  return [paneOf(0, 1, [0, 0, wide, tall]), paneOf(0, 2, [0, tall + GAP, wide, below], around(below)), paneOf(2, 1, [wide + GAP, 0, right, tall], around(right))];
}

/** Frames the ROIs. A stack's empty corners are not worth the room. */
export function fit(width, height) {
  const margin = 1.3 * view.marks.stack.diameter;
  const ranges = [0, 1].map((axis) => [Math.min, Math.max].map((pick) => pick(...image.places.map((place) => place[axis]))));
  const room = hasSideViews() ? [width * (1 - SIDE_SHARE / 2), height * (1 - SIDE_SHARE)] : [width, height];
  image.scale = Math.min(...ranges.map(([low, high], axis) => room[axis] / (high - low + 2 * margin)));
  image.centre = [...ranges.map(([low, high]) => (low + high) / 2), 0];
  image.isFitted = true;
}

/** From 1 for a place in the view's own plane or slab, down to 0 for one that it does not show. */
export function presence(pane, place) {
  const radius = 0.65 * Math.max(view.marks.stack.diameter, pane.through === 2 ? image.stack.step[2] : 0);
  const beyond = Math.max(Math.abs(place[pane.through] - image.cursor[pane.through]) - reach(), 0);
  return Math.sqrt(Math.max(1 - (beyond / radius) ** 2, 0));
}
