// How the viewer's parts tell each other of a change.

import { putInAddress } from "./address.js";
import { remember } from "./memory.js";
import { element, root, view } from "./state.js";

export { element, root, view };

const events = new EventTarget();

export function on(names, listener) {
  for (const name of names.split(" ")) events.addEventListener(name, listener);
}

export function announce(name) {
  events.dispatchEvent(new Event(name));
}

/** Hands a value to the Dash callbacks that listen to that store. */
export function publish(store, data) {
  window.dash_clientside.set_props(store, { data });
}

export function select(index) {
  view.selected = index;
  view.lost = null;
  putInAddress(view.marks.atlas ? { cell: view.marks.names[index] } : { roi: view.marks.ids[index], cell: null });
  publish("selected", { index, version: view.version });
  announce("selection");
}

/** ROIs near the midline belong to both sides. */
export function isShown(item, side = view.side) {
  const { sides, dismissed } = view.marks;
  return !dismissed?.[item] && (side === "both" || !sides[item] || sides[item] === side);
}

export function saveAs(blob, suffix) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: `${document.title.split(" · ")[0]}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function chooseCell(cell) {
  view.cell = cell;
  remember("cell", cell);
  announce("cell");
}

export const byId = (id) => document.getElementById(id);

export const plotOf = (id) => byId(id)?.querySelector(".js-plotly-plot");

export function checkbox(hostId, label, key) {
  const input = element("input", { type: "checkbox", checked: view[key] });
  input.addEventListener("change", () => {
    view[key] = input.checked;
    remember(key, input.checked);
    announce(key);
  });
  byId(hostId).append(element("label", {}, input, label));
}
