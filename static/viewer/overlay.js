// Names, the selection, the compass and the scale bar, on a canvas over the scene.
// Drawing them here is what lets a selection change without plotly redrawing anything.

import { axisDirections, projector } from "./camera.js";
import { byId, isShown, view } from "./view.js";

const NIGHT = "#0e1a24";
const GRID = 4; // pixels; labels keep clear of each other and of dots on a grid this fine
const DOT = 4; // pixels around a dot that no label covers
const MAX_LABELS = 250;
const WORTH_A_GUIDE = 0.03; // less likely candidates would only clutter the scene
const LABEL_HEIGHT = 10;
const COMPASS = { anatomical: ["AP", "LR", "VD"], plain: [" x", " y", " z"] };

const FAMILY = getComputedStyle(document.body).fontFamily;
export const font = (size, weight = 400) => `${weight} ${size}px ${FAMILY}`;

export function drawOverlay() {
  const canvas = byId("scene-overlay");
  const project = projector();
  if (!project) return false;
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  paint(pen, project, width, height);
  return true;
}

function paint(pen, project, width, height) {
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  const spots = view.marks.points.map((point, item) => (isShown(item) || item === view.selected ? project(point) : null));
  const space = freeSpace(width, height);
  for (const spot of spots) if (spot) space.take(spot[0] - DOT, spot[1] - DOT, 2 * DOT, 2 * DOT);
  space.take(0, height - 76, 220, 76);
  space.take(width - 230, height - 56, 230, 56);
  const drawSelection = planSelection(pen, project, spots, space);
  if (view.showNames) drawNames(pen, project, spots, space);
  drawSelection();
  if (view.lost !== null) drawLost(pen, project);
  drawCompass(pen, 42, height - 40);
  drawScaleBar(pen, project, 96, height - 14);
}

export function freeSpace(width, height) {
  const columns = Math.ceil(width / GRID);
  const rows = Math.ceil(height / GRID);
  const taken = new Uint8Array(columns * rows);
  const some = (x, y, w, h, visit) => {
    for (let row = Math.max(0, Math.round(y / GRID)); row < Math.min(rows, Math.round((y + h) / GRID)); row++) {
      const end = Math.min(columns, Math.round((x + w) / GRID));
      for (let column = Math.max(0, Math.round(x / GRID)); column < end; column++) {
        if (visit(row * columns + column)) return true;
      }
    }
    return false;
  };
  return {
    take: (x, y, w, h) => some(x, y, w, h, (at) => void (taken[at] = 1)),
    fits: (x, y, w, h) =>
      x >= 0 && y >= 0 && x + w <= width && y + h <= height && !some(x, y, w, h, (at) => taken[at]),
  };
}

export function write(pen, text, x, y, color) {
  pen.strokeStyle = NIGHT;
  pen.lineWidth = 3;
  pen.strokeText(text, x, y);
  pen.fillStyle = color;
  pen.fillText(text, x, y);
}

export const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

/** As many names as fit, nearest first. Zooming in makes room for the rest. */
function drawNames(pen, project, spots, space) {
  const { names, doubtful, cells, cellPoints, likeliest } = view.marks;
  const found = spots.map((spot, item) => [spot, names[item], doubtful?.[item] ? "#e9cf9f" : "#93a6b5"]);
  const labels = found.filter(([spot, name], item) => spot && name && item !== view.selected);
  labels.sort(([one], [other]) => one[2] - other[2]);
  if (byId("overlays").querySelector("[value=missing]:checked")) {
    const missing = cells.map((name, cell) => [likeliest[cell] < 0 && project(cellPoints[cell]), `(${name})`, "#fff"]);
    labels.unshift(...missing.filter(([spot]) => spot));
  }
  pen.font = font(10);
  let room = MAX_LABELS;
  for (const [[x, y], text, color] of labels) {
    const name = shortened(text);
    const width = pen.measureText(name).width + 2;
    const places = [[8, 0], [-width - 6, 0], [-width / 2, -11], [-width / 2, 12]];
    const place = places.find(([dx, dy]) => space.fits(x + dx, y + dy - LABEL_HEIGHT / 2, width, LABEL_HEIGHT));
    if (!place) continue;
    space.take(x + place[0] - 2, y + place[1] - LABEL_HEIGHT / 2, width + 4, LABEL_HEIGHT);
    write(pen, name, x + place[0], y + place[1], color);
    if (--room === 0) break;
  }
}

export function ring(pen, [x, y], radius, color, width, dashes = []) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.setLineDash(dashes);
  pen.strokeStyle = color;
  pen.lineWidth = width;
  pen.stroke();
  pen.setLineDash([]);
}

export function line(pen, from, to, color, width, dashes = []) {
  pen.beginPath();
  pen.moveTo(from[0], from[1]);
  pen.lineTo(to[0], to[1]);
  pen.setLineDash(dashes);
  pen.strokeStyle = color;
  pen.lineWidth = width;
  pen.stroke();
  pen.setLineDash([]);
}

/** Reserves room for the selection, and returns what draws it, so that it ends up on top. */
function planSelection(pen, project, spots, space) {
  const { names, cellPoints, questions, sharedNames } = view.marks;
  const spot = spots[view.selected];
  if (!spot) return () => {};
  const label = shortened(names[view.selected]);
  const expected = ((!sharedNames && questions[view.selected]?.choices) || []).map(({ cell, chance }) => (cell >= 0 && chance >= WORTH_A_GUIDE ? project(cellPoints[cell]) : null));
  // A marker that would cover the ROI or a better candidate appears only on zooming in.
  expected.forEach((end, rank) => {
    const covers = (other) => other && Math.hypot(end[0] - other[0], end[1] - other[1]) < (other === spot ? 19 : 13);
    if (end && [spot, ...expected.slice(0, rank)].some(covers)) expected[rank] = null;
  });
  pen.font = font(12, 650);
  const width = pen.measureText(label).width + 12;
  const above = expected.filter((end) => end && end[1] < spot[1] - 8).length;
  const below = expected.filter((end) => end && end[1] > spot[1] + 8).length;
  const [left, top] = [spot[0] - width / 2, spot[1] + (above > below ? 16 : -35)];
  space.take(left, top, width, 19);
  for (const end of [spot, ...expected]) if (end) space.take(end[0] - 11, end[1] - 11, 22, 22);

  return () => {
    for (const end of expected) if (end) line(pen, spot, end, "#ffffffb0", 1, [3, 3]);
    pen.textAlign = "center";
    pen.font = font(9, 650);
    expected.forEach((end, rank) => {
      if (!end) return;
      pen.fillStyle = "#22323fe0";
      pen.fillRect(end[0] - 6, end[1] - 6, 12, 12);
      pen.strokeStyle = pen.fillStyle = "#fff";
      pen.lineWidth = 1;
      pen.strokeRect(end[0] - 6, end[1] - 6, 12, 12);
      pen.fillText(rank + 1, end[0], end[1] + 0.5);
    });
    ring(pen, spot, 11, NIGHT, 5);
    ring(pen, spot, 11, "#fff", 2);
    if (label) {
      pen.beginPath();
      pen.roundRect(left, top, width, 19, 4);
      pen.fillStyle = "#fff";
      pen.fill();
      pen.font = font(12, 650);
      pen.fillStyle = NIGHT;
      pen.fillText(label, spot[0], top + 10);
    }
    pen.textAlign = "left";
  };
}

/** Where a cell that was searched for in vain should have been. */
function drawLost(pen, project) {
  const spot = project(view.marks.cellPoints[view.lost]);
  if (!spot) return;
  ring(pen, spot, 11, "#f0e442", 2, [4, 3]);
  pen.font = font(12, 650);
  write(pen, `${shortened(view.marks.cells[view.lost])}: not found`, spot[0] + 16, spot[1], "#f0e442");
}

function drawCompass(pen, x, y) {
  const letters = COMPASS[view.marks.anatomical ? "anatomical" : "plain"];
  const ends = axisDirections().flatMap((direction, axis) =>
    [-1, 1].map((sign, end) => ({ letter: letters[axis][end], at: direction.map((part) => sign * part) })),
  );
  ends.sort((one, other) => one.at[2] - other.at[2]);
  pen.textAlign = "center";
  pen.font = font(11, 650);
  for (const { letter, at: [right, up, toward] } of ends) {
    if (letter === " " || toward < -0.9) continue;
    line(pen, [x, y], [x + 17 * right, y - 17 * up], "#5d7080", 1.5);
    if (toward > 0.9) ring(pen, [x + 26 * right, y - 26 * up], 4, NIGHT, 9);
    write(pen, letter, x + 26 * right, y - 26 * up, toward < -0.3 ? "#7d8f9d" : "#e4ecf2");
  }
  pen.textAlign = "left";
}

/** The longest of 1, 2, 5, 10 and so on that is at most this. */
export function roundLength(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return Number((decade * ([5, 2].find((factor) => factor * decade <= most) ?? 1)).toPrecision(1));
}

/** True at the depth of the scene's centre. */
function drawScaleBar(pen, project, x, y) {
  const { halfSize, unit } = view.marks;
  const step = Math.max(...halfSize) / 100;
  const centre = project(halfSize.map(() => 0));
  const aside = project(axisDirections().map(([right]) => right * step));
  if (!unit || !centre || !aside) return;
  const pixels = Math.abs(aside[0] - centre[0]) / step;
  const length = roundLength(Math.min(110, byId("scene-area").clientWidth / 6) / pixels);
  line(pen, [x, y], [x + length * pixels, y], "#c5d2dc", 2);
  pen.font = font(11);
  write(pen, `${length} ${unit}`, x, y - 11, "#c5d2dc");
}
