// Settling left and right: this animal as it lies in its file, drawn once for each hand.

import { send } from "../commands.js";
import { font, line, ring, write } from "../overlay.js";
import { element, view } from "../state.js";
import { button, openDialog } from "./dialog.js";

const [WIDTH, HEIGHT, MARGIN] = [420, 250, 44];
const TINTS = { left: "#4fd1c5", right: "#f6a54a" };
/** What a biologist calls the two ends of the file's x, y and z. */
const ENDS = [["Low x: the left of your file's image", "High x: its right"], ["Low y: the top of your file's image", "High y: its bottom"], ["Low z: the first slices", "High z: the last slices"]];

/** @typedef {"left" | "right"} Side */
/** @param {string} side */
const opposite = (side) => (side === "left" ? "right" : "left");
/** @param {string} word */
const capital = (word) => word[0].toUpperCase() + word.slice(1);

export function openSides() {
  const { handedness, anatomical } = view.marks;
  const cards = ["right", "left"].map((hand) => {
    const onclick = () => {
      dialog.close();
      send({ action: "handedness", handedness: hand });
    };
    const effect = hand === handedness ? "As it is named now" : "Swaps every L and R";
    const picture = anatomical ? [pictureOf(hand !== handedness)] : [];
    return element("button", { type: "button", className: "v-card", onclick }, ...picture, element("strong", {}, `${capital(hand)}-handed`), ` ${effect}`);
  });
  const advice = anatomical
    ? "Pick the picture that shows how the animal lay. The ring is the selected ROI, so a cell whose side you know settles it too. Your next upload starts from this answer."
    : "The fit is too poor to draw the animal's sides. Pick the hand if you know it.";
  const dialog = openDialog("sides", "Which side is the animal's left?", [element("p", { className: "muted" }, advice), element("div", { className: "v-cards" }, ...cards)], [button("I don't know", () => dialog.close())]);
}

/**
 * Seen from above its back or its belly, with the low end of the file's axis at the top.
 * @param {boolean} isMirrored
 */
function pictureOf(isMirrored) {
  const { points, sides, rotation, halfSize, clutter, ids } = view.marks;
  const rightward = rotation[1];
  const axis = rightward.map(Math.abs).indexOf(Math.max(...rightward.map(Math.abs)));
  const down = Math.sign(rightward[axis]);
  const scale = Math.min((WIDTH - MARGIN) / halfSize[0], (HEIGHT - 2 * MARGIN - 12) / halfSize[1]) / 2;
  /** @type {(roi: number) => [number, number]} */
  const spotOf = (roi) => [WIDTH / 2 + scale * points[roi][0], HEIGHT / 2 + down * scale * points[roi][1]];
  const asShown = (/** @type {Side} */ side) => (isMirrored ? opposite(side) : side);
  /** @type {Side[]} */
  const halves = down > 0 ? ["left", "right"] : ["right", "left"];
  const said = halves.map((side, end) => `${ENDS[axis][end]}. The animal's ${asShown(side)}.`).join(" ");
  const canvas = element("canvas", { width: WIDTH * devicePixelRatio, height: HEIGHT * devicePixelRatio, role: "img", ariaLabel: said });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  sides.forEach((side, roi) => {
    if (!clutter[roi]) ring(pen, spotOf(roi), 1.5, side ? TINTS[asShown(side)] : "#66757f", 3);
  });
  pen.textBaseline = "middle";
  halves.forEach((side, end) => {
    const y = end ? HEIGHT - 18 : 18;
    Object.assign(pen, { font: font(15, 700), textAlign: "right" });
    write(pen, asShown(side).toUpperCase(), WIDTH - 12, y, TINTS[asShown(side)]);
    Object.assign(pen, { font: font(13), textAlign: "left" });
    write(pen, ENDS[axis][end], 12, y, "#e4ecf2");
  });
  pen.font = font(11);
  write(pen, "anterior", 12, MARGIN, "#9db0be");
  const [[x, y], side] = [spotOf(view.selected), sides[view.selected]];
  ring(pen, [x, y], 7, "#fff", 2);
  const level = y < HEIGHT / 2 ? MARGIN : HEIGHT - MARGIN;
  line(pen, [x, y + Math.sign(level - y) * 7], [x, level], "#fff", 1);
  Object.assign(pen, { font: font(12, 650), textAlign: "center" });
  write(pen, `ROI ${ids[view.selected]}: ${side ? asShown(side) : "midline"}`, Math.min(Math.max(x, 130), WIDTH - 60), level, "#fff");
  return canvas;
}
