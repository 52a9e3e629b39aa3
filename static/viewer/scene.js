// The scene's controls: pointing, searching and colouring.

import { putInAddress } from "./address.js";
import { centreOn, lookFrom, onFrame, projector, viewNames, withCamera } from "./camera.js";
import { combobox } from "./combobox.js";
import { remember, rememberMenu, restoreMenu } from "./memory.js";
import { drawOverlay } from "./overlay.js";
import { loadPlotly, plot } from "./plots.js";
import { announce, byId, checkbox, chooseCell, element, isShown, on, publish, root, select, view } from "./view.js";

const REACH = 14; // pixels from a dot within which the pointer means it
const COVERED = 5; // pixels within which a nearer dot hides a farther one
const CLICK_SLIP = 4; // pixels; a longer move is a drag

export const coloringMenu = () => root.querySelector("[name=coloring]");
const sideMenu = () => root.querySelector("[name=side]");

export function mountScene() {
  checkbox("show-names", "Names", "showNames");
  combobox("search", { label: "Find a cell", key: "/", pick: find });
  coloringMenu().addEventListener("change", () => {
    const own = view.marks.cells.indexOf(view.marks.names[view.selected]);
    if (own >= 0) remember("cell", (view.cell = own));
    rememberMenu(coloringMenu());
    publishColoring();
  });
  sideMenu()?.addEventListener("change", () => showSide(sideMenu().value));
  // A selected ROI on the hidden side would be a ring around nothing.
  on("selection", () => view.side !== "both" && (view.marks.sides[view.selected] ?? view.side) !== view.side && showSide(view.marks.sides[view.selected]));
  on("marks tab", publishColoring);
  on("cell", () => ["cell", "together"].includes(coloringMenu().value) && publishColoring());
  on("selection", () => view.marks.atlas && chooseCell(view.selected));
  on("selection", () => root.querySelector(".v-lost")?.remove());
  on("selection marks showNames side tab", () => view.tab === "scene" && drawOverlay());
  on("marks", listViews);
  on("selection", () => view.closeUp && view.tab === "scene" && projector() && centreOn(view.marks.points[view.selected], false));
  followPointer(byId("scene-area"));
}

export async function drawScene(figure) {
  const paper = await plot("space", () => withCamera(figure), { scrollZoom: true });
  if (paper.isHeard) return;
  paper.isHeard = true;
  onFrame(paper, () => view.tab === "scene" && drawOverlay());
}

/** Once the first marks are there: the atlas may have changed since a cell was chosen. */
export function restoreColoring() {
  if (!(view.cell < view.marks.cells.length)) view.cell = null;
  restoreMenu(coloringMenu());
}

export function showSide(side) {
  if (!sideMenu() || side === view.side || !["both", "left", "right"].includes(side)) return;
  view.side = sideMenu().value = side;
  putInAddress({ side: side === "both" ? null : side });
  publishColoring();
  announce("side");
}

/** The scene is asked for only while it is on show. */
export function publishColoring() {
  if (view.tab !== "scene") return;
  loadPlotly().catch(({ message }) => (byId("trouble").textContent = message));
  const cell = view.cell < view.marks.cells.length ? view.cell : null;
  publish("scene-settings", { coloring: coloringMenu().value, cell, side: view.side, version: view.version });
}

function listViews() {
  const names = [...viewNames(), "Close-up"];
  if (byId("views").textContent === names.join("")) return;
  const buttons = names.map((name) => element("button", { type: "button" }, name));
  for (const button of buttons) button.dataset.action = "look";
  Object.assign(buttons.at(-1), { title: "Zoom in on the selection, and follow it", ariaPressed: view.closeUp });
  buttons.at(-1).dataset.action = "close-up";
  byId("views").replaceChildren(...buttons);
}

function setCloseUp(isOn) {
  if (isOn === view.closeUp) return;
  view.closeUp = byId("views").lastChild.ariaPressed = isOn;
  remember("closeUp", isOn);
}

/** A standard view, which ends a close-up. */
export function look(name) {
  setCloseUp(false);
  if (projector()) lookFrom(name);
}

export function toggleCloseUp() {
  if (view.tab !== "scene" || !projector()) return;
  if (view.closeUp) return look(viewNames()[0]);
  setCloseUp(true);
  centreOn(view.marks.points[view.selected], true);
}

export function find(name) {
  const { cells, names, likeliest } = view.marks;
  const cell = cells.indexOf(name);
  const item = cell >= 0 ? likeliest[cell] : names.indexOf(name);
  if (item >= 0) select(item);
  else {
    view.lost = cell;
    const text = `No ROI is likely to be ${name}. The dashed ring shows where the atlas expects it.`;
    byId("trouble").replaceChildren(element("div", { className: "notice info v-lost" }, text));
    announce("lost");
  }
  if (cell >= 0) chooseCell(cell);
  if (view.tab === "scene") drawOverlay();
}

/** Plotly reports a 3D click only after a hover has settled, and reports drags too. */
function followPointer(area) {
  const tip = byId("tip");
  let pressed = null;
  const place = (event) => {
    const box = area.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  area.addEventListener("pointerdown", (event) => (pressed = event.button || event.target.closest("button") ? null : place(event)), true);
  // Plotly covers the page while a 2D drag may be under way, so the release is heard from there.
  document.addEventListener("pointerup", (event) => {
    const [x, y] = place(event);
    if (pressed && Math.hypot(x - pressed[0], y - pressed[1]) <= CLICK_SLIP) {
      const item = itemAt(x, y);
      if (item !== null) select(item);
    }
    pressed = null;
  }, true);
  area.addEventListener("pointerleave", () => (tip.hidden = true));
  area.addEventListener("pointermove", (event) => {
    const [x, y] = place(event);
    const item = event.buttons ? null : itemAt(x, y);
    tip.hidden = item === null;
    area.classList.toggle("v-pointing", item !== null);
    if (item === null) return;
    tip.replaceChildren(element("strong", {}, view.marks.names[item] || "No name"), view.marks.tips[item]);
    tip.style.left = `${Math.max(0, Math.min(x + 14, area.clientWidth - tip.offsetWidth - 4))}px`;
    tip.style.top = `${Math.min(y + 14, area.clientHeight - tip.offsetHeight - 4)}px`;
  });
}

function itemAt(x, y) {
  const project = projector();
  let best = null;
  view.marks.points.forEach((point, item) => {
    const spot = isShown(item) && project?.(point);
    const distance = spot ? Math.max(Math.hypot(spot[0] - x, spot[1] - y), COVERED) : Infinity;
    const better = !best || distance < best.distance || (distance === best.distance && spot[2] < best.depth);
    if (distance <= REACH && better) best = { item, distance, depth: spot[2] };
  });
  return best && best.item;
}
