// Plotly is several times the size of everything else, so it is loaded when a plot is first shown.

import { element, part, root } from "./state.js";

// The toolbar would offer to send private data to Plotly's cloud.
export const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false };

/** @type {Promise<any> | null} */
let loading = null;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("The plot could not be loaded. Check your connection."));
    };
    document.head.append(element("script", { src: root.dataset.plotly, onload: () => resolve(Reflect.get(window, "Plotly")), onerror }));
  });
  return loading;
}

/** @type {Map<string, () => Promise<void>>} What draws each plot's latest figure. */
const drawings = new Map();

/**
 * Draws in the part with this id, now and whenever that changes its size.
 * @param {string} id
 * @param {() => {data: unknown, layout: object}} figure
 * @param {object} [config]
 */
export async function plot(id, figure, config = {}) {
  const [plotly, host] = [await loadPlotly(), part(id)];
  const paper = host.firstElementChild ?? host.appendChild(element("div"));
  // If its tab has been left meanwhile, the host has no size, and plotly cannot draw into nothing.
  const sizeOf = () => ({ width: host.clientWidth || innerWidth, height: host.clientHeight || innerHeight });
  const draw = async () => {
    const { data, layout } = figure();
    host.dataset.size = JSON.stringify(sizeOf());
    await plotly.react(paper, data, { ...layout, ...sizeOf() }, { ...CONFIG, ...config });
    host.dataset.drawn = "";
  };
  const isResized = () => host.clientWidth && host.dataset.size !== JSON.stringify(sizeOf());
  if (!drawings.has(id)) new ResizeObserver(() => isResized() && drawings.get(id)?.()).observe(host);
  drawings.set(id, draw);
  await draw();
  return paper;
}
