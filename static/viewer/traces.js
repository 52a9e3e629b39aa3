// The Traces tab: one frame of the movie, the selected cell's trace, and all traces by name.

import { frameSlider } from "./frames.js";
import { CONFIG, loadPlotly } from "./plots.js";
import { byId, element, on, select, view } from "./view.js";

const MARGIN = { l: 78, r: 12, t: 4, b: 20 }; // pixels around the plots
const SHADES = ["#1f3b57", "#1f8a8c", "#7ccf6b", "#fde725"];
const REACH = 12; // pixels from a dot within which a click means it

let names = null; // of the traced ROIs, as they stand
let data = null; // their values and places
let order = []; // the heatmap's rows, by name
let row = -1; // the traced ROI that is shown
let frame = 0;
let spots = [];
let slider = null;
let loaded = -1; // the version of the marks that `names` belong to
let asked = 0; // so that a late answer does not replace a newer one

export function mountTraces() {
  if (!byId("traces")) return;
  on("marks tab", load);
  on("selection", () => data && follow());
  // A match may have been corrected in another tab.
  window.addEventListener("focus", () => {
    loaded = -1;
    load();
  });
  new ResizeObserver(() => {
    if (!data || view.tab !== "traces") return;
    for (const plot of byId("traces").querySelectorAll(".js-plotly-plot")) Plotly.Plots.resize(plot);
    drawFrame();
  }).observe(byId("trace-frame"));
  byId("trace-frame").addEventListener("click", ({ offsetX, offsetY }) => {
    const gaps = spots.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY) || Infinity);
    if (Math.min(...gaps) < REACH) choose(gaps.indexOf(Math.min(...gaps)));
  });
}

async function ask(part) {
  const prefix = JSON.parse(byId("_dash-config").textContent).requests_pathname_prefix;
  const answer = await fetch(`${prefix}activity/${part}`);
  if (!answer.ok) throw new Error(answer.status);
  return answer.json();
}

async function load() {
  if (view.tab !== "traces" || !view.marks || loaded === view.version) return;
  loaded = view.version;
  const asking = ++asked;
  try {
    const [sent] = await Promise.all([ask("names"), loadPlotly()]);
    const values = JSON.stringify(sent.stamp) === JSON.stringify(names?.stamp) ? null : await ask("values");
    if (asking !== asked) return;
    names = sent;
    if (values) take(values);
    drawAll();
  } catch {
    loaded = -1;
    byId("trace-title").textContent = "The traces could not be loaded. Reload the page.";
  }
}

const unpacked = ({ bdata }) => new Float32Array(Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0)).buffer);

function take(sent) {
  const count = sent.times.length;
  const flat = sent.values && unpacked(sent.values);
  const traces = flat && names.ids.map((_, at) => flat.subarray(at * count, (at + 1) * count));
  data = { ...sent, traces, scaled: traces?.map(fromLeastToMost), places: unpacked(sent.places) };
  data.box = [0, 1].map((axis) => extremes(data.places.filter((_, at) => at % 2 === axis)));
  const title = sent.timeTitle === "frame" ? "Frame" : "Time";
  slider = frameSlider(byId("frame-slider"), sent.times.map((time) => `${title} ${Number(time.toPrecision(7))}`), (index) => {
    frame = index;
    drawFrame();
  });
  [frame, row] = [0, -1];
  byId("traces").classList.toggle("v-untraced", !traces);
}

const extremes = (values) => values.reduce(([low, high], value) => [value < low ? value : low, value > high ? value : high], [Infinity, -Infinity]);

function fromLeastToMost(trace) {
  const [low, high] = extremes(trace);
  return trace.map((value) => (value - low) / (high - low || 1));
}

const labelOf = (at) => names.names[at] || `ROI ${names.ids[at]}`;
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // plotly reads tags

function layout(yaxis, showticklabels) {
  const font = { size: 10, family: getComputedStyle(document.body).fontFamily };
  const margin = { ...MARGIN, b: showticklabels ? MARGIN.b : 4 };
  const xaxis = { range: [data.times[0], data.times.at(-1)], fixedrange: true, showticklabels, zeroline: false };
  return { font, margin, xaxis, yaxis, uirevision: "kept" };
}

function drawAll() {
  order = names.ids.map((_, at) => at).filter((at) => data.traces?.[at].some(Number.isFinite));
  order.sort((one, other) => !names.names[one] - !names.names[other] || labelOf(one).localeCompare(labelOf(other), "en", { numeric: true }));
  if (data.traces) {
    const host = byId("trace-heatmap");
    // Spaces without width keep apart the rows of one type.
    const seen = {};
    const y = order.map((at) => plain(labelOf(at)) + "\u200b".repeat((seen[`:${labelOf(at)}`] = (seen[`:${labelOf(at)}`] ?? -1) + 1)));
    const colorscale = SHADES.map((shade, at) => [at / (SHADES.length - 1), shade]);
    const heatmap = { type: "heatmap", x: data.times, y, z: order.map((at) => data.scaled[at]), zmin: 0, zmax: 1, colorscale, showscale: false, hovertemplate: "%{y}<extra></extra>" };
    const isFirst = !host.on;
    Plotly.react(host, [heatmap], layout({ type: "category", autorange: "reversed", ticks: "" }, true), CONFIG);
    if (isFirst) {
      host.on("plotly_click", ({ points: [{ pointIndex: [place, column] }] }) => {
        choose(order[place]);
        slider.goTo(column);
      });
    }
  }
  follow();
}

/** The selection shows its trace, unless it is the one that a click here made. */
function follow() {
  const id = view.marks.ids[view.selected];
  if (names.items[row] !== id) row = names.items.indexOf(id);
  drawRow();
}

function choose(at) {
  row = at;
  const item = view.marks.ids.indexOf(names.items[at]);
  if (item >= 0) select(item);
  else drawRow();
}

function drawRow() {
  if (view.tab !== "traces") return void (loaded = -1);
  const share = names.chances[row];
  const chance = share === null ? "" : share >= 0.995 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
  const facts = row < 0 ? ["This ROI has no match in the movie."] : [chance, `ROI ${names.ids[row]}${names.isMovie ? " of the movie" : ""}`];
  if (row >= 0 && data.traces && !order.includes(row)) facts.push("no trace");
  if (data.step > 1) facts.push(`one frame in ${data.step} is shown`);
  const name = row < 0 ? "" : `${names.names[row] || "No name"} `;
  byId("trace-title").replaceChildren(element("strong", {}, name), facts.filter(Boolean).join(" · "));
  if (data.traces) {
    const line = { x: data.times, y: row < 0 ? [] : data.traces[row], mode: "lines", line: { color: "#0b6b74", width: 1.5 }, hoverinfo: "x+y" };
    Plotly.react(byId("trace-line"), [line], layout({ fixedrange: true, nticks: 3, zeroline: false }, false), CONFIG);
  }
  drawFrame();
}

function drawFrame() {
  const canvas = byId("trace-frame");
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [[left, right], [top, bottom]] = data.box;
  const scale = Math.min((width - 2 * REACH) / (right - left), (height - 2 * REACH) / (bottom - top));
  spots = names.ids.map((_, at) => {
    const start = 2 * (data.moves ? at * data.times.length + frame : at);
    return [width / 2 + scale * (data.places[start] - (left + right) / 2), height / 2 + scale * (data.places[start + 1] - (top + bottom) / 2)];
  });
  spots.forEach(([x, y], at) => {
    const level = data.scaled?.[at][frame];
    pen.fillStyle = Number.isFinite(level) ? SHADES[Math.round(level * (SHADES.length - 1))] : "#93a6b5";
    pen.beginPath();
    pen.arc(x, y, 3, 0, 2 * Math.PI);
    pen.fill();
  });
  Object.assign(pen, { fillStyle: "#93a6b5", font: `11px ${getComputedStyle(canvas).fontFamily}` });
  if (!data.moves) pen.fillText("The same positions in every frame", 8, height - 8);
  if (row >= 0) {
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 2 });
    pen.beginPath();
    pen.arc(...spots[row], 7, 0, 2 * Math.PI);
    pen.stroke();
  }
  const share = (data.times[frame] - data.times[0]) / (data.times.at(-1) - data.times[0] || 1);
  byId("trace-cursor").style.left = `calc(${MARGIN.l}px + ${share} * (100% - ${MARGIN.l + MARGIN.r}px))`;
}
