// The plotly figure: a heatmap above, and below it the chosen traces in front of the stimuli.

import { quantiles, rescaled } from "./rows.js";

/** @typedef {import("./rows.js").Row} Row */
/** @typedef {{shown: Row[], chosen: Row[], signal: string, isRescaled: boolean, isAcross: boolean}} View */

// Okabe and Ito's, without the orange that marks doubt.
export const TINTS = ["#0072b2", "#009e73", "#cc79a7", "#17232e", "#56b4e9", "#d55e00", "#7a5195", "#8c8c00"];
const BANDS = ["#8ab4ff", "#f4a6a0", "#9fd8b4", "#d5b3f0", "#e8d98a"];
const DOUBT = "#f0a640";
/** @type {Record<string, string>} */
const SIGNALS = { ratio: "ΔR/R", dff: "ΔF/F", raw: "Brightness" };
const CURVES_SHARE = 0.27; // of the height, on the screen

/** Plotly reads tags in labels, so users' text is escaped. @param {string} text */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** @param {Row} row */
const timesOf = ({ animal }) => animal.times.filter((_, at) => at % animal.step === 0);

/** @param {View} view @param {number} [share] of the height, for the curves */
export function figureOf({ shown, chosen, signal, isRescaled, isAcross }, share = CURVES_SHARE) {
  const valuesOf = (/** @type {Row} */ row) => (isRescaled ? rescaled(row.values) : row.values);
  const animals = [...new Set([...shown, ...chosen].map((row) => row.animal))];
  const groups = animals.map((animal) => shown.filter((row) => row.animal === animal)).filter((rows) => rows.length);
  const heatmaps = groups.map((rows) => ({
    type: "heatmap",
    x: timesOf(rows[0]),
    y: rows.map((row) => plain(row.label)),
    z: rows.map(valuesOf),
    coloraxis: "coloraxis",
    hovertemplate: "%{y} at %{x:.4g}: %{z:.3g}<extra></extra>",
    meta: rows.map((row) => row.key),
  }));
  const curves = chosen.map((row, at) => ({
    type: "scatter",
    mode: "lines",
    yaxis: "y2",
    name: plain(row.label),
    x: timesOf(row),
    y: valuesOf(row),
    line: { color: TINTS[at % TINTS.length], width: 1.5 },
    hovertemplate: "%{fullData.name} at %{x:.4g}: %{y:.3g}<extra></extra>",
    meta: [row.key],
  }));
  const [cmin, cmax] = quantiles(heatmaps.flatMap(({ z }) => z), 0.01, 0.99);
  const unit = isRescaled ? "Rescaled" : (SIGNALS[signal] ?? "Signal");
  const axes = [...new Set(animals.map((animal) => animal.axis))];
  const frame = { showline: true, linecolor: "#8795a1", ticks: "outside", showgrid: false, zeroline: false, automargin: true };
  const top = share + 0.03;
  const bands = bandsOf(isAcross ? [...new Set(chosen.map((row) => row.animal))] : animals, share);
  return {
    data: [...heatmaps, doubtsOf(shown), ...curves, ...bands.keys],
    layout: {
      margin: { l: 10, r: 10, t: 8, b: 10 },
      font: { family: "Arial, Helvetica, sans-serif", size: 11, color: "#17232e" },
      hovermode: "closest",
      uirevision: "kept",
      xaxis: { ...frame, anchor: "y2", title: { text: plain(axes.join(" or ")) } },
      yaxis: {
        ...frame,
        type: "category",
        domain: [top, 1],
        range: [shown.length - 0.5, -0.5],
        categoryarray: shown.map((row) => plain(row.label)),
        ticks: "",
        tickfont: { size: 9 },
        uirevision: shown.length,
      },
      yaxis2: { ...frame, domain: [0, share], title: { text: unit }, uirevision: unit },
      coloraxis: {
        cmin,
        cmax,
        colorscale: "Viridis",
        colorbar: { title: { text: unit }, thickness: 12, outlinewidth: 0, y: 1, yanchor: "top", len: 1 - top },
      },
      showlegend: true,
      legend: { x: 1.01, y: share, yanchor: "top", itemclick: false, itemdoubleclick: false },
      shapes: [
        { type: "rect", layer: "below", xref: "paper", yref: "paper", x0: 0, x1: 1, y0: top, y1: 1, fillcolor: "#c9d0d6", line: { width: 0 } },
        ...bands.shapes,
      ],
    },
  };
}

/** The time that the movie shows. @param {number} time */
export function cursorAt(time) {
  return { type: "line", xref: "x", yref: "paper", x0: time, x1: time, y0: 0, y1: 1, line: { color: "#d0342c", width: 1 } };
}

/** A dash through each doubtful stretch of the heatmap. @param {Row[]} shown */
function doubtsOf(shown) {
  const ends = shown.flatMap((row) => {
    const { times } = row.animal;
    const half = ((times.at(-1) ?? 0) - times[0]) / Math.max(times.length - 1, 1) / 2;
    const label = plain(row.label);
    return row.doubtful.flatMap(([first, last]) => [[times[first] - half, label], [times[last] + half, label], [null, null]]);
  });
  return {
    type: "scatter",
    mode: "lines",
    x: ends.map(([time]) => time),
    y: ends.map(([, label]) => label),
    line: { color: DOUBT, width: 2.5 },
    hoverinfo: "skip",
    showlegend: false,
  };
}

/** Stimuli reach up to the heatmap, and have a key each. @param {import("./rows.js").Animal[]} animals @param {number} share */
function bandsOf(animals, share) {
  const stimuli = [...new Map(animals.flatMap((each) => each.stimuli).map((each) => [JSON.stringify(each), each])).values()];
  const names = [...new Set(stimuli.map(({ name }) => name))];
  const tint = (/** @type {string} */ name) => BANDS[names.indexOf(name) % BANDS.length];
  return {
    shapes: stimuli.map(({ name, start, stop }) => ({
      type: "rect",
      layer: "below",
      xref: "x",
      yref: "paper",
      x0: start,
      x1: stop,
      y0: 0,
      y1: share + 0.03,
      fillcolor: tint(name),
      opacity: 0.45,
      line: { width: start === stop ? 2 : 0, color: tint(name) },
    })),
    keys: names.map((name) => ({
      type: "scatter",
      mode: "markers",
      yaxis: "y2",
      x: [null],
      y: [null],
      name: plain(name || "Stimulus"),
      marker: { symbol: "square", size: 11, color: tint(name), opacity: 0.6 },
    })),
  };
}
