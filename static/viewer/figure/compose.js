// A figure for a paper, as a list of shapes on a page.

import { axisDirections, projector } from "../camera.js";
import { paintVoxels, RING, ringsIn } from "../image/draw.js";
import { bounds, dot, endsOf, image, paneOf } from "../image/space.js";
import { panes } from "../image/stage.js";
import { roundLength, shortened } from "../overlay.js";
import { element, isShown, view } from "../view.js";
import { placeLabels } from "./labels.js";
import { placeInRows } from "./rows.js";

export const FONT = "Arimo, Helvetica, Arial, 'Liberation Sans', sans-serif"; // all as wide as each other
export const RASTER = 3; // pixels per unit of the page: 420 dots an inch at a width of 180 mm
const [WIDTH, TALLEST] = [1000, 1100];
const [MARGIN, FOOT] = [66, 64]; // room for names around the subject, and for the bar and axes
const TEXT = 12; // 6 points at a width of 180 mm
const ROW_GAP = 9; // from the subject to a row of upright names
const TITLE = 22; // above a side's panel
const GROUNDS = { black: { paper: "#000000", ink: "#ffffff", faint: "#b0b0b0" }, white: { paper: "#ffffff", ink: "#000000", faint: "#606060" } };

const ruler = element("canvas").getContext("2d");
export function widthOf(text, size = TEXT) {
  ruler.font = `${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

const extentOf = (places, margin = 0) => [Math.min, Math.max].map((pick, end) => [0, 1].map((axis) => pick(...places.map((place) => place[axis])) + (end ? margin : -margin)));
const itemsOn = (side) => view.marks.points.map((_, item) => item).filter((item) => isShown(item, side) && !view.marks.clutter[item]);

/**
 * A subject gives each panel's `extent`, and `draw(box, centre, scale)` for its shapes and cells.
 * A panel is a side's projection, or with no side the main view as it is now.
 */
function ofImage(side, ground) {
  const [[main], [low, high], { diameter }] = [panes(), bounds(), view.marks.stack];
  const items = side ? itemsOn(side) : [];
  const seen = side ? extentOf(items.map((item) => image.places[item]), 1.3 * diameter) : [[0, 0], [main.width, main.height]].map(main.place);
  const extent = [[0, 1].map((axis) => Math.max(seen[0][axis], low[axis])), [0, 1].map((axis) => Math.min(seen[1][axis], high[axis]))];
  const draw = (box, centre, scale) => {
    const pane = paneOf(0, 1, box, centre, scale);
    const canvas = element("canvas", { width: pane.width * RASTER, height: pane.height * RASTER });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.setTransform(RASTER, 0, 0, RASTER, -pane.left * RASTER, -pane.top * RASTER);
    paintVoxels(pen, pane, side ? { side, depth: Infinity, slot: `figure ${side}` } : {});
    if (ground === "white") onWhite(pen, canvas);
    const cells = side ? items.map((item) => ({ item, spot: pane.spot(image.places[item]), radius: RING * diameter * scale })) : ringsIn(pane);
    return { cells, shapes: [{ kind: "image", canvas, x: pane.left, y: pane.top, width: pane.width, height: pane.height }] };
  };
  return { extent, draw, axes: [[1, 0], [0, 1]].map((direction, axis) => ({ direction, ends: endsOf(axis) })) };
}

/** Turns dark to light, and keeps each hue. */
function onWhite(pen, { width, height }) {
  const picture = pen.getImageData(0, 0, width, height);
  const { data } = picture;
  for (let at = 0; at < data.length; at += 4) {
    const lift = 255 - Math.max(data[at], data[at + 1], data[at + 2]) - Math.min(data[at], data[at + 1], data[at + 2]);
    for (let part = 0; part < 3; part++) data[at + part] += lift;
  }
  pen.putImageData(picture, 0, 0);
}

/** From the scene's direction but without perspective, so that the bar is true. */
function ofScene(side, ground) {
  const { points, colors, anatomical } = view.marks;
  const project = projector();
  const unturned = anatomical ? [[1, 0, 0], [0, 0, -1], [0, 1, 0]] : [[1, 0, 0], [0, -1, 0], [0, 0, -1]].slice(0, points[0].length);
  const directions = project ? axisDirections() : unturned;
  const { width, height } = project ? document.querySelector("#space .js-plotly-plot").layout : {};
  const isInView = ([x, y] = []) => x >= 0 && y >= 0 && x <= width && y <= height;
  const shown = itemsOn(side ?? view.side);
  const framed = side || !project ? shown : shown.filter((item) => isInView(project(points[item]) ?? []));
  const seen = (framed.length > 1 ? framed : shown).map((item) => ({ item, at: [1, -1, 1].map((sign, part) => sign * dot(points[item], directions.map((axis) => axis[part]))) }));
  seen.sort((one, other) => one.at[2] - other.at[2]);
  const radius = Math.min(Math.max(75 / Math.sqrt(side ? points.length : seen.length), 2), 8);
  const draw = ([left, top, wide, tall], centre, scale) => {
    const cells = seen.map(({ item, at }) => ({ item, radius, spot: [left + wide / 2 + (at[0] - centre[0]) * scale, top + tall / 2 + (at[1] - centre[1]) * scale] }));
    return { cells, shapes: cells.map(({ item, spot }) => ({ kind: "circle", spot, radius, fill: colors?.[item] ?? "#56b4e9", color: GROUNDS[ground].faint, weight: 0.6 })) };
  };
  const axes = directions.map(([right, up], axis) => ({ direction: [right, -up], ends: anatomical ? [...["AP", "LR", "VD"][axis]] : ["", "xyz"[axis]] }));
  return { extent: extentOf(seen.map(({ at }) => at)), draw, axes: axes.filter(({ direction }) => Math.hypot(...direction) > 0.4) };
}

const text = (words, [x, y], color, halo) => ({ kind: "text", words, x: x - widthOf(words) / 2, y: y + 0.36 * TEXT, size: TEXT, color, halo });

/** A cell on the midline is seen in both panels, and named in the one to which it is nearer. */
function isNamedIn(side, item) {
  const { sides, points, midline } = view.marks;
  return (sides[item] ?? (points[item][1] < (midline ?? 0) ? "left" : "right")) === side;
}

/** A leader and the text of each name, or null without room. `top` and `bottom` are the subject's. */
function labelsOf(asked, cells, top, bottom, { ink, paper }) {
  const beside = placeLabels(asked, cells, [4, top - MARGIN + 2, WIDTH - 4, bottom + MARGIN - 2]);
  const mayStand = beside.includes(null) && asked.every(({ width }) => width <= MARGIN - ROW_GAP - 2);
  const rows = mayStand && placeInRows(asked, [4, top - ROW_GAP, WIDTH - 4, bottom + ROW_GAP], TEXT);
  if (!rows) return beside.map((label, at) => label && { ...label, text: text(asked[at].name, [(label.box[0] + label.box[2]) / 2, label.box[1] + TEXT / 2], ink, paper) });
  return rows.map(({ from, to, isAbove }, at) => {
    const { name, width } = asked[at];
    return { from, to, text: { kind: "text", words: name, x: to[0] + 0.36 * TEXT, y: to[1] + (isAbove ? -2 : width), size: TEXT, color: ink, isUpright: true } };
  });
}

/** `isChosen(item)` says which cells get their names. `unplaced` of those found no room. */
export function compose({ subject, layout, ground, isChosen, hasBar, hasAxes }) {
  const { paper, ink, faint } = GROUNDS[ground];
  const isPair = layout === "sides";
  const sides = isPair ? ["left", "right"].filter((side) => itemsOn(side).length) : [layout === "whole" ? "both" : null];
  const panels = sides.map((side) => ({ side, ...(subject === "image" ? ofImage : ofScene)(side, ground) }));
  // The panels share their scale, and are aligned along the body.
  const [[from], [to]] = extentOf(panels.flatMap(({ extent }) => extent));
  const heights = panels.map(({ extent: [low, high] }) => Math.max(high[1] - low[1], 1e-9));
  const around = 2 * MARGIN + (isPair ? TITLE : 0);
  const scale = Math.min((WIDTH - 2 * MARGIN) / Math.max(to - from, 1e-9), (TALLEST - FOOT - panels.length * around) / heights.reduce((sum, each) => sum + each));
  const [shapes, names] = [[], []];
  let [top, unplaced] = [0, 0];
  panels.forEach(({ side, extent: [low, high], draw }, at) => {
    const [wide, tall] = [to - from, heights[at]].map((length) => Math.max(Math.round(length * scale), 1));
    const drawn = draw([Math.round((WIDTH - wide) / 2), top + around - MARGIN, wide, tall], [(from + to) / 2, (low[1] + high[1]) / 2], scale);
    shapes.push(...drawn.shapes);
    if (isPair) shapes.push({ kind: "text", words: side === "left" ? "Left side" : "Right side", x: 12, y: top + TITLE - 4, size: TEXT + 3, color: ink });
    const chosen = drawn.cells.filter(({ item }) => view.marks.names[item] && isChosen(item) && (!isPair || isNamedIn(side, item)));
    const asked = chosen.map((cell) => ({ ...cell, name: shortened(view.marks.names[cell.item]) })).map((cell) => ({ ...cell, width: widthOf(cell.name) + 2, height: TEXT }));
    labelsOf(asked, drawn.cells, top + around - MARGIN, top + around - MARGIN + tall, GROUNDS[ground]).forEach((label, index) => {
      if (!label) return void unplaced++;
      const { spot, radius } = asked[index];
      if (subject === "image") shapes.push({ kind: "circle", spot, radius, color: faint, weight: 0.7 });
      shapes.push({ kind: "line", from: label.from, to: label.to, color: faint, weight: 0.7 });
      names.push(label.text);
    });
    top += around + tall;
  });
  shapes.push(...names);
  const level = top + FOOT / 2;
  if (hasBar && view.marks.unit) {
    const length = roundLength(180 / scale);
    const [left, right] = [WIDTH - MARGIN - length * scale, WIDTH - MARGIN];
    shapes.push({ kind: "line", from: [left, level + 8], to: [right, level + 8], color: ink, weight: 4 }, text(`${length} ${view.marks.unit}`, [(left + right) / 2, level - 5], ink));
  }
  for (const { direction, ends } of hasAxes ? panels[0].axes : []) {
    const at = (length) => [MARGIN + 20 + length * direction[0], level + length * direction[1]];
    shapes.push({ kind: "line", from: at(ends[0] ? -16 : 0), to: at(16), color: ink, weight: 1.2 }, ...ends.map((end, high) => text(end, at(high ? 25 : -25), ink)).filter(({ words }) => words));
  }
  return { width: WIDTH, height: top + FOOT, paper, shapes, named: names.length, unplaced };
}
