// Confirming likely names many at a time, from a sheet of their close-ups.

import { send } from "../commands.js";
import { paintCloseUp } from "../image/draw.js";
import { hasImage } from "../image/stage.js";
import { ring } from "../overlay.js";
import { element, percent, view } from "../state.js";
import { button, openDialog } from "./dialog.js";

const PAGE = 21; // close-ups; all are in sight at once on a laptop
const TILE = 124; // pixels
const NEIGHBOURS = 12; // that a close-up without a stack takes in
const ACCEPTED_FROM = 0.95;

/** @param {Set<string>} [passed] The ids of those on earlier sheets that were left open. */
export function openSheet(passed = new Set()) {
  const { likely, ids, names } = view.marks;
  const waiting = likely.filter((roi) => !passed.has(ids[roi]));
  const tiles = waiting.slice(0, PAGE).map((roi) => ({ id: ids[roi], name: names[roi], ...tileOf(roi) }));
  const ticked = () => tiles.filter(({ box }) => box.checked);
  const goOn = () => {
    dialog.close();
    if (waiting.length > PAGE) openSheet(new Set([...passed, ...tiles.map(({ id }) => id)]));
  };
  const confirm = button("", () => {
    confirm.disabled = true;
    const done = (/** @type {boolean} */ isKept) => (isKept && dialog.open ? goOn() : dialog.close());
    send({ action: "confirm", names: Object.fromEntries(ticked().map(({ id, name }) => [id, name])) }, done);
  }, "primary");
  const count = () => Object.assign(confirm, { textContent: `Confirm these ${ticked().length}`, disabled: !ticked().length });
  const acceptAll = button(`Accept all from ${percent(ACCEPTED_FROM)}, unseen`, () => {
    dialog.close();
    send({ action: "accept_above", threshold: ACCEPTED_FROM });
  }, "quiet");
  acceptAll.title = "They are recorded as the model's names, not yours, and do not train an atlas";
  const advice = tiles.length ? `${tiles.length} of ${waiting.length} likely names. Untick any that looks wrong. The dot is the colour that the atlas expects.` : "No open name is likely enough for the sheet.";
  const sheet = element("div", { className: "v-sheet", onchange: count }, ...tiles.map(({ tile }) => tile));
  const actions = [acceptAll, button("Close", () => dialog.close()), ...(waiting.length > PAGE ? [button("Next sheet", goOn)] : []), confirm];
  const dialog = openDialog("sheet", "Confirm many", [element("p", { className: "muted" }, advice), sheet], tiles.length ? actions : [actions[1]]);
  count();
}

/** @param {number} roi */
function tileOf(roi) {
  const { names, cells, cellColors, questions } = view.marks;
  const canvas = element("canvas", { width: TILE * devicePixelRatio, height: TILE * devicePixelRatio });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  pen.scale(devicePixelRatio, devicePixelRatio);
  (hasImage() ? paintCloseUp : paintNeighbours)(pen, roi, TILE);
  const box = element("input", { type: "checkbox", checked: true });
  const color = cellColors?.[cells.indexOf(names[roi])];
  const dot = color ? [element("span", { className: "v-swatch", style: `background: ${color}` })] : [];
  const caption = element("span", {}, box, ...dot, element("strong", {}, names[roi]), percent(questions[roi].chance));
  return { box, tile: element("label", {}, canvas, caption) };
}

/**
 * The ROI among its nearest, seen as the scene first shows them.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} roi
 * @param {number} size
 */
function paintNeighbours(pen, roi, size) {
  const { points, colors, anatomical } = view.marks;
  const around = points.map((point, item) => ({ item, offset: point.map((part, axis) => part - points[roi][axis]) }));
  const near = around.sort((one, other) => Math.hypot(...one.offset) - Math.hypot(...other.offset)).slice(0, NEIGHBOURS + 1).reverse();
  const scale = (0.45 * size) / (Math.hypot(...near[0].offset) || 1);
  pen.fillRect(0, 0, size, size);
  for (const { item, offset } of near) {
    pen.beginPath();
    pen.arc(size / 2 + scale * offset[0], size / 2 + scale * (anatomical ? -offset[2] : offset[1]), size / 16, 0, 2 * Math.PI);
    pen.fillStyle = colors?.[item] ?? "#56b4e9";
    pen.fill();
  }
  ring(pen, [size / 2, size / 2], size / 16 + 3, "#fff", 1.5);
}
