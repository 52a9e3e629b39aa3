// The tabs under the scene. The heatmap and the image are asked for only while they are open.

import { announce, byId, checkbox, chooseCell, on, plotOf, publish, root, select, view, whenPlotted } from "./view.js";

export function mountDrawer() {
  checkbox("doubtful-only", "Uncertain only", "doubtfulOnly");
  on("marks doubtfulOnly tab", () => {
    if (view.tab === "heatmap") publish("heatmap-settings", { doubtful: view.doubtfulOnly, version: view.version });
  });
  on("selection", markRow);
  on("selection tab", askForImage);
  byId("image-controls").addEventListener("change", askForImage);

  whenPlotted("heatmap", (plot) => {
    plot.on("plotly_afterplot", markRow);
    plot.on("plotly_click", ({ points: [{ pointIndex: [row, column] }] }) => {
      select(plot.layout.meta.rois[row]);
      chooseCell(plot.layout.meta.cells[column]);
    });
  });
  whenPlotted("image", (plot) => plot.on("plotly_click", ({ points: [point] }) => select(point.customdata)));
  openTab("table");
}

export function openTab(tab) {
  view.tab = root.dataset.tab = tab;
  for (const button of root.querySelectorAll("[role=tab]")) button.ariaSelected = button.dataset.tab === tab;
  for (const part of root.querySelectorAll("[data-for]")) part.hidden = part.dataset.for !== tab;
  announce("tab");
}

export function toggleSize(button) {
  button.textContent = root.classList.toggle("v-enlarged") ? "Shrink" : "Enlarge";
}

function askForImage() {
  if (view.tab !== "image") return;
  const menus = [...byId("image-controls").querySelectorAll("select")];
  const settings = Object.fromEntries(menus.map((menu) => [menu.name, menu.value]));
  publish("image-settings", { ...settings, roi: view.selected, version: view.version });
}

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
