// The image: loading it, keeping it in step with the scene, and what its buttons and keys do.

import { inAddress, putInAddress } from "../address.js";
import { openTab } from "../drawer.js";
import { announce, byId, checkbox, on, root, view } from "../view.js";
import { mountChannels, mountSlices, mountThreshold } from "./controls.js";
import { paintPane } from "./draw.js";
import { followPointer } from "./pointer.js";
import { clamp, depthOf, fit, image, orient, panesIn, placeOfPoint, positionOf, placeOf, sliceOf } from "./space.js";
import { fetchStack } from "./voxels.js";

const CLOSE_UP = 12; // diameters, from the top of the view to the bottom
const EDGE = 24; // pixels; a selection nearer to the frame than this is brought to the middle
const HINTS = {
  add: "Click a nucleus that was missed. Esc ends.",
  crop: "Drag a box around the ROIs to keep. Esc ends.",
};

export const hasImage = () => Boolean(image.stack);
export const panes = () => panesIn(...sizeOfImage());
export const hint = (text = HINTS[image.tool] ?? "") => (byId("image-hint").textContent = text);

let isDue = false;
let followed = null; // the number of the ROI that the image last went to

/** At most once a frame. */
export function redraw() {
  if (isDue || !image.stack) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    const canvas = byId("image");
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width) return; // another tab is open
    if (image.isFitted) fit(width, height);
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = canvas.getContext("2d", { willReadFrequently: true }); // slices are made on the processor
    pen.scale(devicePixelRatio, devicePixelRatio);
    panes().forEach((pane, at) => paintPane(pen, pane, !at, image.hovered));
    announce("image");
    writeAddress();
  });
}

export async function mountImage() {
  const { key } = view.marks.stack;
  const depth = root.querySelector("[name=depth]");
  depth.value = image.depth;
  depth.addEventListener("change", () => setDepth(depth.value));
  checkbox("side-views", "Side views", "sideViews");
  hint("Loading the stack…");
  try {
    const coarse = await fetchStack("coarse", key);
    start(coarse);
    if (!coarse.is_whole) {
      hint("Sharpening…");
      image.stack = await fetchStack("fine", key);
      redraw();
    }
    hint();
    byId("image").dataset.whole = true;
  } catch (failure) {
    hint(`The stack could not be shown. ${failure.message}`);
  }
}

function start(stack) {
  image.stack = stack;
  orient();
  fit(...sizeOfImage());
  image.cursor = [...image.centre];
  mountChannels();
  mountSlices();
  mountThreshold();
  followPointer(byId("image"));
  setTool("select");
  followAddress();
  on("marks", () => {
    const held = [image.centre, image.cursor].map(positionOf);
    if (orient()) [image.centre, image.cursor] = held.map(placeOf);
  });
  on("selection", followSelection);
  on("lost", () => goTo(placeOfPoint(view.marks.cellPoints[view.lost]), true));
  on("marks selection showNames side sideViews pointedAt", redraw);
  new ResizeObserver(redraw).observe(byId("image"));
}

/** Also while another tab is open. */
function sizeOfImage() {
  const { clientWidth, clientHeight } = root.querySelector(".v-pane:not([hidden])");
  return [clientWidth, clientHeight];
}

/** `at` is the middle of the view and its slice, in the table's unit; `zoom` is in pixels per unit. */
export function followAddress() {
  if (!hasImage()) return;
  const [at, zoom] = [(inAddress("at") ?? "").split(",").map(Number), Number(inAddress("zoom"))];
  setDepth(["slice", "all"].includes(inAddress("depth")) ? inAddress("depth") : "slab");
  Object.assign(image, { closeUp: inAddress("whole") === null, isFitted: true });
  followed = null;
  followSelection();
  if (at.length !== 3 || !at.every(Number.isFinite)) return;
  image.cursor[2] = depthOf(sliceOf(at[2]));
  if (zoom > 0) Object.assign(image, { centre: placeOf(at), scale: clamp(zoom * view.marks.stack.diameter, 1, 400) / view.marks.stack.diameter, isFitted: false });
}

function writeAddress() {
  const rounded = (value) => Number(value.toPrecision(5));
  const place = image.places[view.selected];
  const isOnRoi = sliceOf(place[2]) === sliceOf(image.cursor[2]) && (image.isFitted || (String(image.centre) === String(place) && image.scale === closeUpScale()));
  const at = positionOf(image.centre.with(2, image.cursor[2])).map(rounded).join(",");
  const values = { at: isOnRoi ? null : at, zoom: isOnRoi || image.isFitted ? null : rounded(image.scale), whole: image.closeUp ? null : 1, depth: image.depth === "slab" ? null : image.depth };
  putInAddress(values, false);
}

const closeUpScale = () => sizeOfImage()[1] / (CLOSE_UP * view.marks.stack.diameter);

/** An answer or an edit selects the same ROI anew, which must not move the image. */
function followSelection() {
  const id = view.marks.ids[view.selected];
  if (id !== followed) goTo(image.places[view.selected], image.closeUp && !image.isPointing);
  followed = id;
}

function goTo(place, isClose) {
  image.cursor = [place[0], place[1], depthOf(sliceOf(place[2]))];
  const [main] = panes();
  const [x, y] = main.spot(place);
  const isInView = main.holds([x - EDGE, y - EDGE]) && main.holds([x + EDGE, y + EDGE]);
  if (isClose && image.isFitted) image.scale = closeUpScale();
  if (isClose || !(isInView || image.isFitted || image.isPointing)) Object.assign(image, { centre: [...place], isFitted: false });
  redraw();
}

export function showSlice(slice) {
  image.cursor[2] = depthOf(clamp(slice, 0, image.stack.size[2] - 1));
  if (image.depth === "all") setDepth("slice");
  redraw();
}

export const stepSlice = (step) => showSlice(sliceOf(image.cursor[2]) + step);

function setDepth(value) {
  image.depth = root.querySelector("[name=depth]").value = value;
  redraw();
}

function setCloseUp(isOn) {
  Object.assign(image, { closeUp: isOn, isFitted: true });
  if (isOn) goTo(image.places[view.selected], true);
  redraw();
}

export function setTool(tool) {
  if (!view.marks.editable) return;
  image.tool = byId("image").dataset.tool = tool;
  if (tool !== "select") openTab("image");
  if (tool === "crop" && image.closeUp) setCloseUp(false); // a box is drawn around what is to stay
  hint();
}

const whenLoaded = (actions) => Object.fromEntries(Object.entries(actions).map(([name, act]) => [name, (data) => hasImage() && act(data)]));

export const IMAGE_ACTIONS = whenLoaded({
  tool: ({ tool }) => setTool(tool),
  add: () => setTool("add"),
  escape: () => setTool("select"),
  "image-close-up": () => setCloseUp(!image.closeUp),
  slice: ({ key }) => stepSlice(key === "ArrowUp" ? 1 : -1),
  depth: () => setDepth({ slice: "slab", slab: "all", all: "slice" }[image.depth]),
  "side-views": () => byId("side-views").querySelector("input").click(),
});
