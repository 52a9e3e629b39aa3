// The tabs, of which one has the window. The heatmap is asked for only while it is open.

import { putInAddress } from "./address.js";
import { plot } from "./plots.js";
import { announce, byId, checkbox, chooseCell, on, plotOf, publish, root, select, view } from "./view.js";

const tabs = () => [...root.querySelectorAll("[role=tab]")].map((button) => button.dataset.tab);

export function mountDrawer() {
  checkbox("doubtful-only", "Uncertain only", "doubtfulOnly");
  on("marks doubtfulOnly tab", () => {
    if (view.tab === "heatmap") publish("heatmap-settings", { doubtful: view.doubtfulOnly, version: view.version });
  });
  on("selection", () => view.tab === "heatmap" && markRow());
}

export async function drawHeatmap(figure) {
  const paper = await plot("heatmap", () => figure);
  if (paper.isHeard) return;
  paper.isHeard = true;
  markRow();
  paper.on("plotly_afterplot", markRow);
  paper.on("plotly_click", ({ points: [{ pointIndex: [row, column] }] }) => {
    select(paper.layout.meta.rois[row]);
    chooseCell(paper.layout.meta.cells[column]);
  });
}

/** Without such a tab, the first. */
export function openTab(asked) {
  const tab = tabs().includes(asked) ? asked : tabs()[0];
  view.tab = root.dataset.tab = tab;
  putInAddress({ view: tab === tabs()[0] ? null : tab });
  for (const button of root.querySelectorAll("[role=tab]")) button.ariaSelected = button.dataset.tab === tab;
  for (const part of root.querySelectorAll("[data-for]")) part.hidden = !part.dataset.for.split(" ").includes(tab);
  announce("tab");
}

export const switchTab = (step) => openTab(tabs().at((tabs().indexOf(view.tab) + step) % tabs().length));

function markRow() {
  const plot = plotOf("heatmap");
  const band = byId("heatmap-row");
  const row = plot?.layout?.meta?.rois.indexOf(view.selected) ?? -1;
  band.hidden = true;
  if (row < 0) return;
  const { xaxis, yaxis } = plot._fullLayout;
  const [top, bottom] = [yaxis.l2p(row - 0.5), yaxis.l2p(row + 0.5)];
  band.hidden = bottom < 0 || top > yaxis._length;
  band.dataset.index = view.selected;
  Object.assign(band.style, {
    left: `${xaxis._offset}px`,
    width: `${xaxis._length}px`,
    top: `${yaxis._offset + top}px`,
    height: `${bottom - top}px`,
  });
}
