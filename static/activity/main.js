// The page for activity. What is shown is in the address, so a link opens on the same cell and time.

import { element, fetched, MoviePanel } from "./close-up.js";
import { cursorAt, figureOf, TINTS } from "./figure.js";
import { arranged, frameAt, rowsOf } from "./rows.js";

/** @typedef {import("./rows.js").Row} Row */

const EXPORT = { width: 900, rowHeight: 11, leastHeatmap: 120, curves: 220, pngScale: 3 }; // pixels
// The toolbar would offer to send private data to Plotly's cloud.
const CONFIG = { displayModeBar: false, responsive: true, showTips: false };

const { Plotly } = /** @type {any} */ (window);
const plot = /** @type {any} */ (element("plot"));
const page = element("activity").dataset;
const query = new URLSearchParams(location.search);
const isAcross = query.has("ids");
const control = (/** @type {string} */ name) => /** @type {HTMLInputElement} */ (document.querySelector(`#controls [name=${name}]`));
const movie = element("movie") && new MoviePanel({ look, reload: load, fail, token: page.token ?? "" });

/** @type {import("./rows.js").Activity} */ let activity;
/** @type {Row[]} */ let rows = [];
let chosen = query.getAll("overlay");
let focus = query.has("roi") ? { key: query.get("roi"), frame: Number(query.get("frame")) || 0 } : undefined;

/** @param {unknown} error */
function fail(error) {
  element("problem").textContent = error instanceof Error ? error.message : String(error);
  element("problem").hidden = !error;
}

async function load() {
  activity = await fetched(page.url ?? "");
  rows = rowsOf(activity, isAcross);
  const notes = new Set(activity.animals.flatMap((animal) => animal.notes));
  if (new Set(activity.animals.map(({ axis }) => axis)).size > 1) notes.add("These animals' time axes are in different units.");
  fail(rows.length ? [...notes].join(" ") : "There is no trace to show.");
  element("labels").replaceChildren(...rows.map((row) => new Option(row.label)));
  const named = rows.filter((row) => row.name).length;
  element("summary").textContent = isAcross ? `Found in ${activity.animals.length}` : `${named} of ${rows.length} traces are named`;
  if (!plot.layout) start(named);
  await draw();
  element("controls").disabled = false;
  showFocus();
}

/** @param {number} named */
function start(named) {
  const isRelative = ["ratio", "dff"].includes(activity.signal);
  const defaults = { order: "name", scale: isRelative ? "measured" : "own", show: named ? "named" : "all" };
  for (const [name, value] of Object.entries(defaults)) {
    control(name).value = query.get(name) ?? value;
    control(name).value ||= value;
  }
  if (chosen.length) return;
  const first = isAcross ? rows : arranged(rows, control("show").value, "name").slice(0, 1);
  chosen = focus ? [focus.key ?? ""] : first.map((row) => row.key);
}

function view() {
  return {
    shown: isAcross ? rows : arranged(rows, control("show").value, control("order").value),
    chosen: chosen.flatMap((key) => rows.find((row) => row.key === key) ?? []),
    signal: activity.signal,
    isRescaled: control("scale").value === "own",
    isAcross,
  };
}

async function draw() {
  const now = view();
  const isFirst = !plot.layout;
  await Plotly.react(plot, { ...figureOf(now), config: CONFIG });
  if (isFirst) plot.on("plotly_click", clicked);
  element("chosen").replaceChildren(...now.chosen.map(chip));
  movie?.list(rows, now.shown, activity.corrections);
  drawCursor();
}

/** @param {Row} row @param {number} at */
function chip(row, at) {
  const button = Object.assign(document.createElement("button"), { className: "button small", type: "button" });
  button.textContent = `${row.label} ×`;
  button.title = "Take it off the overlay";
  button.style.setProperty("--tint", TINTS[at % TINTS.length]);
  button.addEventListener("click", () => {
    chosen = chosen.filter((key) => key !== row.key);
    draw();
  });
  return button;
}

/** @param {{points: {x: number, data: {meta: string[]}, pointIndex: number | number[]}[]}} event */
function clicked({ points: [{ x, data, pointIndex }] }) {
  const row = rows.find(({ key }) => key === data.meta[Array.isArray(pointIndex) ? pointIndex[0] : 0]);
  if (!row) return;
  const frame = frameAt(row.animal.times, x);
  if (isAcross) location.assign(`${row.animal.url}?${new URLSearchParams({ roi: row.roi, frame: String(frame) })}`);
  else look(row, frame);
}

/** @param {Row} row @param {number} frame */
function look(row, frame) {
  focus = { key: row.key, frame };
  if (chosen.includes(row.key)) drawCursor();
  else overlay(row);
  showFocus();
}

/** When the colours run out, the oldest makes room. @param {Row} row */
function overlay(row) {
  chosen = [...chosen.filter((key) => key !== row.key).slice(isAcross ? 0 : 1 - TINTS.length), row.key];
  draw();
}

const focused = () => rows.find(({ key, animal }) => key === focus?.key && focus.frame in animal.times);

function showFocus() {
  const row = focused();
  if (row?.roi && focus) movie?.show(row, focus.frame);
}

function drawCursor() {
  const time = focused()?.animal.times[focus?.frame ?? 0];
  const others = plot.layout.shapes.filter((/** @type {{type: string}} */ shape) => shape.type !== "line");
  if (movie && time !== undefined) Plotly.relayout(plot, { shapes: [...others, cursorAt(time)] });
  for (const name of ["order", "scale", "show"]) query.set(name, control(name).value);
  query.delete("overlay");
  for (const key of chosen) query.append("overlay", key);
  if (focus) query.set("roi", focus.key ?? "");
  if (focus) query.set("frame", String(focus.frame));
  history.replaceState(null, "", `?${query}`);
}

/** Tall enough to name every row, over the stretch of time that is on the screen. @param {string} format */
function download(format) {
  const now = view();
  const height = Math.max(now.shown.length * EXPORT.rowHeight, EXPORT.leastHeatmap) + EXPORT.curves;
  const { data, layout } = figureOf(now, (EXPORT.curves - 60) / height);
  const whole = {
    ...layout,
    xaxis: { ...layout.xaxis, range: plot.layout.xaxis.range },
    yaxis: { ...layout.yaxis, dtick: 1 },
  };
  const scale = format === "png" ? EXPORT.pngScale : 1;
  return Plotly.downloadImage({ data, layout: whole }, { format, width: EXPORT.width, height, scale, filename: page.title });
}

element("controls").addEventListener("change", ({ target }) => {
  if (target !== control("add")) return void draw();
  const typed = control("add").value.trim().toLowerCase();
  const row = rows.find(({ label, name, animal }) => [label, isAcross ? animal.title : name].some((each) => each.toLowerCase() === typed));
  fail(row || !typed ? "" : `No trace is called “${control("add").value}”.`);
  control("add").value = "";
  if (row && typed) overlay(row);
});
for (const button of document.querySelectorAll("[data-figure]")) {
  button.addEventListener("click", () => download(button.getAttribute("data-figure") ?? "svg").catch(fail));
}
load().catch(fail);
