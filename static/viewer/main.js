// Starts the Dash renderer, and the parts of the viewer that must answer without a round trip.

import { compareWith, mountActions } from "./actions.js";
import { inAddress, onNewAddress } from "./address.js";
import { rememberCamera } from "./camera.js";
import { fail, failWork, receive, refresh, send, startWork, worked } from "./commands.js";
import { drawHeatmap, mountDrawer, openTab } from "./drawer.js";
import { followAddress, mountImage } from "./image/stage.js";
import { mountNotices } from "./notices.js";
import { mountQuestion } from "./question.js";
import { drawScene, find, mountScene, restoreColoring, showSide } from "./scene.js";
import { mountSteps } from "./steps.js";
import { mountTable } from "./table.js";
import { mountTraces } from "./traces.js";
import { byId, root, select, view } from "./view.js";

const BOTTOM_GAP = 10; // pixels under the viewer

function fillWindow() {
  root.style.setProperty("--above", `${root.getBoundingClientRect().top + scrollY + BOTTOM_GAP}px`);
}

function mount() {
  if (byId("question")) mountQuestion();
  mountScene();
  mountTable();
  mountTraces();
  mountDrawer();
  mountActions();
  mountNotices();
  window.addEventListener("pagehide", rememberCamera);
  // Another tab may have made edits meanwhile.
  const catchUp = () => view.marks.editable && !document.hidden && refresh();
  window.addEventListener("focus", catchUp);
  document.addEventListener("visibilitychange", catchUp);
}

/** What the address asks for. An ROI that is not on show may be in another frame. */
function showAddressed({ roi, cell, tab, side }) {
  openTab(tab ?? new URLSearchParams(location.search).get("tab"));
  const { ids, steps, cells } = view.marks;
  if (ids.includes(roi)) select(ids.indexOf(roi));
  else if (roi && steps.length) send({ action: "refresh", find: roi });
  else if (roi) byId("trouble").textContent = `This link is to ROI ${roi}, which is no longer there.`;
  else if (cells.includes(cell)) find(cell);
  showSide(side ?? "both");
}

const addressed = () => ({ roi: inAddress("roi"), cell: inAddress("cell"), tab: inAddress("view"), side: inAddress("side") });

function onReply(reply) {
  if (view.marks) return receive(reply);
  const asked = addressed(); // before the first selection takes its place
  mount();
  receive(reply);
  restoreColoring();
  mountSteps(!asked.roi);
  showAddressed(asked);
  // The first picture must not wait behind a re-run.
  if (view.marks.stack) mountImage().then(startWork);
  else startWork();
  const other = new URLSearchParams(location.search).get("compare");
  if (other) compareWith(other);
  onNewAddress(() => {
    showAddressed(addressed());
    followAddress();
  });
  root.dataset.state = "ready";
}

function onResolved({ output }, { error }) {
  if (error && output.includes("reply.data")) fail();
  if (error && output.includes("worked.data")) failWork();
}

fillWindow();
window.addEventListener("resize", fillWindow);
const listeners = Object.entries({ receive: onReply, worked, drawScene, drawHeatmap }).map(([name, listener]) => [name, (data) => void listener(data)]);
window.dash_clientside = { ...window.dash_clientside, viewer: Object.fromEntries(listeners) };
new DashRenderer({
  layout_pre: null,
  layout_post: null,
  request_pre: null,
  request_post: null,
  request_refresh_jwt: null,
  callback_resolved: onResolved,
});
