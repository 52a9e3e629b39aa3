// Around the selected ROI: where each candidate is expected, in its expected colour, and which ROI
// has that name now.

import { placeLabels } from "../figure/labels.js";
import { font, line, ring, shortened } from "../overlay.js";
import { holderOf, view } from "../state.js";
import { image, placeOfPoint } from "./space.js";

const MARKER = 7; // pixels from a diamond's middle to its tips
const LABEL_HEIGHT = 17;
const FAINT = 0.02; // a less likely candidate is drawn faintly, unless it is pointed at
const [INK, GROUND] = ["#bfefff", "#0e1a24"];

/** @typedef {{spot: (place: number[]) => number[], holds: (spot: number[]) => boolean, width: number, height: number}} Pane */

/**
 * The diamonds, and the rings of their holders. The labels are to be drawn above all else.
 * @param {CanvasRenderingContext2D} pen
 * @param {Pane} pane The main one.
 * @param {number} radius Of an ROI's ring.
 * @param {{take: (x: number, y: number, width: number, height: number) => unknown}} space
 */
export function paintCandidates(pen, pane, radius, space) {
  const { questions, cellPoints, cellColors, sharedNames, ids, names } = view.marks;
  const own = pane.spot(image.places[view.selected]);
  const expected = (sharedNames ? [] : questions[view.selected].choices).flatMap(({ name, cell, chance }, rank) => {
    if (cell < 0) return [];
    const [place, holder] = [placeOfPoint(cellPoints[cell]), holderOf(name, view.selected)];
    const isDim = view.pointedAt === null ? (chance ?? 1) < FAINT : view.pointedAt !== cell;
    const held = holder < 0 ? null : pane.spot(image.places[holder]);
    const text = `${rank + 1} ${shortened(name)}${depthOf(place)}`;
    return [{ spot: pane.spot(place), radius: MARKER, text, alpha: isDim ? 0.45 : 1, color: cellColors?.[cell] ?? GROUND, holder, held }];
  });
  for (const { spot, held, alpha, color } of expected.toReversed()) {
    pen.globalAlpha = alpha;
    if (held) {
      const gap = Math.hypot(held[0] - spot[0], held[1] - spot[1]);
      if (gap > radius) line(pen, spot, held.map((part, axis) => part + ((spot[axis] - part) * radius) / gap), INK, 1, [3, 3]);
      ring(pen, [held[0], held[1]], radius, INK, 1.5, [4, 3]);
    }
    paintDiamond(pen, spot, color);
  }
  pen.globalAlpha = 1;

  const holders = expected.flatMap(({ held, holder, alpha }) => (held ? [{ spot: held, radius, alpha, text: `${shortened(names[holder])}: ROI ${ids[holder]}${depthOf(image.places[holder])}`, holder }] : []));
  const selection = { spot: own, radius: radius + 2, alpha: 1, text: shortened(names[view.selected] || `ROI ${ids[view.selected]}`) };
  const labelled = [selection, ...expected, ...holders.filter(({ alpha }) => alpha === 1)].filter(({ spot }) => pane.holds(spot));
  pen.font = font(12, 650);
  const asked = labelled.map((each) => ({ ...each, width: pen.measureText(each.text).width + 10, height: LABEL_HEIGHT }));
  const labels = placeLabels(asked, [...labelled, ...holders], [0, 0, pane.width, pane.height], 120);
  for (const label of labels) if (label) space.take(label.box[0], label.box[1], label.box[2] - label.box[0], LABEL_HEIGHT);
  const paintLabels = () => {
    pen.font = font(12, 650);
    labels.forEach((label, at) => {
      if (!label) return;
      const { text, width, alpha } = asked[at];
      const isOwn = labelled[at] === selection;
      pen.globalAlpha = Math.max(alpha, 0.7);
      line(pen, label.from, label.to, isOwn ? "#fff" : INK, 1);
      pen.beginPath();
      pen.roundRect(label.box[0], label.box[1], width, LABEL_HEIGHT, 4);
      pen.fillStyle = isOwn ? "#fff" : asked[at].radius === MARKER ? "#16506b" : "#000000c0";
      pen.fill();
      pen.fillStyle = isOwn ? "#000" : INK;
      pen.fillText(text, label.box[0] + 5, label.box[1] + 9);
    });
    pen.globalAlpha = 1;
  };
  return { paintLabels, named: [view.selected, ...holders.filter(({ alpha }) => alpha === 1).map(({ holder }) => holder)] };
}

/**
 * How many slices up or down a place is, if it is beyond the nucleus on show.
 * @param {number[]} place
 */
function depthOf(place) {
  const { cursor, stack } = /** @type {any} */ (image);
  const [rise, diameter] = [place[2] - cursor[2], view.marks.stack?.diameter ?? 0];
  return Math.abs(rise) < Math.max(diameter / 2, stack.step[2]) ? "" : ` ${rise > 0 ? "↑" : "↓"}${Math.round(Math.abs(rise) / stack.step[2])}`;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} spot
 * @param {string} color
 */
function paintDiamond(pen, [x, y], color) {
  pen.beginPath();
  for (const [across, down] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) pen.lineTo(x + MARKER * across, y + MARKER * down);
  pen.closePath();
  Object.assign(pen, { strokeStyle: "#000", lineWidth: 4, fillStyle: color });
  pen.stroke();
  pen.fill();
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.3 });
  pen.stroke();
}
