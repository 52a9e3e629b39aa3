// The mouse on the image: zooming, panning, selecting, and adding, moving and cropping ROIs.

import { send } from "../commands.js";
import { askFirst } from "../dialogs/dialog.js";
import { select, view } from "../view.js";
import { ringsIn } from "./draw.js";
import { halfOf } from "./halves.js";
import { bounds, clamp, depthOf, image, positionOf, reach, sliceOf, voxelOf } from "./space.js";
import { hint, panes, redraw, setTool, stepSlice } from "./stage.js";
import { brightness } from "./voxels.js";

const CLICK_SLIP = 4; // pixels; a longer move is a drag
const ZOOM_PER_PIXEL = 0.0015; // of the wheel's travel
const WHEEL_PER_SLICE = 40; // pixels; a trackpad sends many small moves
const MOST_LISTED = 12; // names, in a warning
const NUCLEUS_PIXELS = [1, 400]; // the least and the most that zooming makes of a nucleus

export function followPointer(canvas) {
  let drag = null;
  let wheeled = 0;
  const spotOf = (event) => {
    const box = canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const paneAt = (spot) => panes().find((pane) => pane.holds(spot)) ?? panes()[0];

  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const travel = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
    if (!event.shiftKey) return zoom(paneAt(spotOf(event)), spotOf(event), Math.exp(-travel * ZOOM_PER_PIXEL));
    wheeled += travel;
    if (Math.abs(wheeled) < WHEEL_PER_SLICE) return;
    stepSlice(-Math.sign(wheeled));
    wheeled = 0;
  }, { passive: false });

  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("pointerdown", (event) => {
    const start = spotOf(event);
    const pane = paneAt(start);
    const item = itemAt(pane, start);
    // Only the selected ROI is dragged, so that panning over a crowd moves none by accident.
    const holdsRoi = image.tool === "select" && item === view.selected && view.marks.editable;
    const kind = event.button ? "pan" : holdsRoi ? "move" : image.tool === "crop" && pane.through === 2 ? "crop" : "pan";
    drag = { pane, start, item, kind, button: event.button, from: [...(kind === "move" ? image.places[item] : image.centre)] };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const spot = spotOf(event);
    if (!drag) return hover(canvas, itemAt(paneAt(spot), spot));
    drag.hasMoved ||= Math.hypot(spot[0] - drag.start[0], spot[1] - drag.start[1]) > CLICK_SLIP;
    if (drag.hasMoved) pull(drag, spot);
  });
  canvas.addEventListener("pointerup", () => {
    if (drag?.hasMoved) drop(drag);
    else if (drag && !drag.button) click(drag);
    drag = null;
  });
  canvas.addEventListener("pointerleave", () => hover(canvas, null));
}

function itemAt(pane, [x, y]) {
  const reached = ringsIn(pane).map((each) => ({ ...each, gap: Math.hypot(each.spot[0] - x, each.spot[1] - y) / Math.max(each.radius, 8) }));
  return reached.filter(({ gap }) => gap <= 1).sort((one, other) => one.gap - other.gap)[0]?.item ?? null;
}

function hover(canvas, item) {
  if (item === image.hovered) return;
  image.hovered = item;
  canvas.dataset.over = item === null ? "" : item === view.selected && view.marks.editable ? "selected" : "roi";
  canvas.title = item === null ? "" : `${view.marks.names[item] || "No name"} · ${view.marks.tips[item]}`;
  redraw();
}

function zoom(pane, spot, factor) {
  const { diameter } = view.marks.stack;
  const held = pane.place(spot);
  const scale = clamp(image.scale * factor * diameter, ...NUCLEUS_PIXELS) / diameter;
  for (const axis of [pane.across, pane.down]) image.centre[axis] = held[axis] + ((image.centre[axis] - held[axis]) * image.scale) / scale;
  Object.assign(image, { scale, isFitted: false });
  redraw();
}

const isInBox = (place) => [0, 1].every((axis) => (place[axis] - image.box[0][axis]) * (place[axis] - image.box[1][axis]) <= 0);

function pull({ pane, start, kind, from, item }, spot) {
  const [first, now] = [start, spot].map(pane.place);
  const shifted = (sign) => from.map((part, axis) => part + sign * (now[axis] - first[axis]));
  if (kind === "move") image.places[item] = shifted(1);
  else if (kind === "pan") Object.assign(image, { centre: shifted(-1), isFitted: false });
  else {
    image.box = [first, now];
    hint(`Keeps ${image.places.filter(isInBox).length} of ${image.places.length} ROIs`);
  }
  redraw();
}

const inTable = (place) => positionOf(place).slice(0, view.marks.halfSize.length);

function drop({ kind, item }) {
  if (kind === "move") send({ action: "move", roi: item, position: inTable(image.places[item]) });
  if (kind !== "crop") return;
  const [low, high] = image.box.map((corner) => corner.slice(0, 2));
  const [across, down] = image.axes.map((axis) => [...axis, 0].slice(0, view.marks.halfSize.length));
  const { byPeople, names } = view.marks;
  const lost = names.filter((name, roi) => name && byPeople[roi] && !isInBox(image.places[roi]));
  const crop = () => send({ action: "crop", low, high, across, down });
  const listed = lost.slice(0, MOST_LISTED).join(", ") + (lost.length > MOST_LISTED ? ` and ${lost.length - MOST_LISTED} more` : "");
  if (lost.length) askFirst(`This crop takes ${lost.length} confirmed cell${lost.length > 1 ? "s" : ""}`, `Outside the box: ${listed}.`, "Crop anyway", crop);
  else crop();
  image.box = null;
  setTool("select");
  redraw();
}

function click({ pane, start, item }) {
  if (image.tool === "add") return send({ action: "add", position: inTable(brightestBehind(pane, start)) });
  if (item !== null) {
    image.isPointing = true; // what is under the mouse stays there
    select(item);
    image.isPointing = false;
  } else {
    const place = pane.place(start);
    image.cursor = [place[0], place[1], depthOf(sliceOf(place[2]))];
    redraw();
  }
}

/** In a slab or a projection, a click means the depth from which the light came. */
function brightestBehind(pane, spot) {
  const [place, [low, high], axis] = [pane.place(spot), bounds(), pane.through];
  const step = axis === 2 ? image.stack.step[2] : image.stack.step[0];
  const count = Math.round(Math.min(reach(), high[axis] - low[axis]) / step);
  const shown = halfOf(image.stack, view.side);
  const light = (one) => brightness(shown, image.looks, voxelOf(one).map(Math.round));
  const behind = Array.from({ length: 2 * count + 1 }, (_, at) => place.with(axis, place[axis] + (at - count) * step));
  return behind.reduce((best, one) => (light(one) > light(best) ? one : best), place);
}
