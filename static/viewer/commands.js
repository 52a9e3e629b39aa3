// Commands go to the server one at a time and in order, so that no answer overtakes another.

import { noteChangeByServer } from "./question.js";
import { publishColoring } from "./scene.js";
import { announce, byId, element, publish, root, select, view } from "./view.js";

const POLL_MS = [300, 300, 300, 700]; // while a worker re-runs a large recording; the last repeats
const TOGETHER_MS = 3000; // between looks at what the lab has answered

const waiting = [];
let current = { action: "refresh" }; // Dash sends the first one itself
let sent = 0;
let poll = null;
let polls = 0;
let work = ""; // whether the server is to be asked for a re-run: "due", "asked", "due again" or ""
let hasEdited = false;
let isUnsure = false; // of an answer; that is said until the next one

/** An ROI's number stays the same when others come or go, as its place in the lists does not. */
const idOf = (item) => view.marks?.ids?.[item];

export const isAnswering = (roi) => [current, ...waiting].some((command) => command && "roi" in command && command.id === idOf(roi));

/** `done(isKept, why)` is called with the reply. */
export function send(command, done) {
  waiting.push({ ...command, done, id: idOf(command.roi), selectedThen: idOf(view.selected) });
  if (!current) sendNext();
  else showState();
}

export function refresh() {
  if (!current) send({ action: "refresh" });
}

function sendNext() {
  current = waiting.shift() ?? null;
  showState();
  if (!current) return;
  const compare = Number(root.querySelector("[name=compare]")?.value) || null;
  // Another step has other cells, so the scene must not be asked for the chosen one.
  if (view.step !== null && view.step !== view.marks.step) {
    view.cell = view.lost = null;
    publishColoring();
  }
  publish("command", { ...current, done: null, step: view.step, edit: view.marks[current.action === "redo" ? "redo" : "undo"]?.id, compare, number: ++sent });
}

const isSaving = () => [current, ...waiting].some((command) => command && command.action !== "refresh");

function showState() {
  root.ariaBusy = isSaving();
  root.dataset.working = Boolean(work && view.marks?.editable) || Boolean(current);
}

export function receive(reply) {
  const command = current ?? {};
  if (command.action !== "refresh" || !isUnsure) byId("trouble").replaceChildren();
  isUnsure &&= command.action === "refresh";
  // Someone who has moved on, or is typing for this ROI, is left where they are.
  const stayed = command.selectedThen === idOf(view.selected) && !document.activeElement?.closest(".v-side .v-combo");
  const [isFirst, namesBefore] = [!view.marks, view.marks?.names];
  if (reply.marks) {
    if (!isFirst && (!view.marks.atlas || view.marks.step !== reply.marks.step)) view.selected = sameOrNearest(reply.marks);
    view.marks = reply.marks;
    view.version += 1;
  }
  if (command.find) {
    view.step = view.marks.step;
    announce("step");
  }
  // A drag that was refused is put back too.
  if (reply.marks || ["move", "threshold"].includes(command.action)) announce("marks");
  const { order, queue, pending } = view.marks;
  const next = reply.advance && stayed ? nextAfter(command, namesBefore) : reply.select;
  if (reply.marks || (next ?? null) !== null) {
    select(next ?? view.selected ?? queue[0] ?? order[0]);
    if (!isFirst && !view.marks.atlas) noteChangeByServer();
  }
  command.done?.(!reply.refusal, reply.refusal);
  if (command.action !== "refresh" && view.marks.stale) [work, hasEdited] = [work === "" || work === "due" ? "due" : "due again", true];
  askForWork();
  clearTimeout(poll);
  polls = pending && command.action === "refresh" ? Math.min(polls + 1, POLL_MS.length - 1) : 0;
  if (pending) poll = setTimeout(refresh, POLL_MS[polls]);
  else if (view.marks.together) poll = setTimeout(() => document.hidden || refresh(), TOGETHER_MS);
  sendNext();
}

/** Until the re-run is in, an ROI that has just lost its name to this answer has no fair question. */
function nextAfter({ id }, namesBefore) {
  const others = view.marks.queue.filter((roi) => idOf(roi) !== id);
  return others.find((roi) => !view.marks.stale || view.marks.names[roi] === namesBefore[roi]) ?? others[0];
}

/** A page that has just opened has the server make up for a re-run that was cut short, and warm up. */
export function startWork() {
  work ||= "due";
  askForWork();
}

function askForWork() {
  if (work !== "due" || !view.marks.editable) return;
  publish("work", { hasEdited, number: ++sent });
  [work, hasEdited] = ["asked", false];
  showState();
}

export function worked({ failure }) {
  work = work === "due again" ? "due" : "";
  if (failure) byId("trouble").replaceChildren(element("div", { className: "notice warning" }, failure));
  isUnsure ||= Boolean(failure);
  if (work) askForWork();
  else if (view.marks.stale) send({ action: "refresh" });
  showState();
}

export const failWork = () => worked({ failure: "Your answers are saved, but the site did not work them into the other names. Reload the page." });

function sameOrNearest({ ids, points, names, step }) {
  if (ids?.includes(idOf(view.selected))) return ids.indexOf(idOf(view.selected));
  const name = step !== view.marks.step && view.marks.names[view.selected];
  if (name && names.includes(name)) return names.indexOf(name);
  const gone = view.marks.points[view.selected];
  const gaps = points.map((point) => Math.hypot(...point.map((part, axis) => part - gone[axis])));
  return gaps.indexOf(Math.min(...gaps));
}

/** The request itself failed: the network is down, or the user has been signed out. */
export function fail() {
  const lost = (isUnsure ||= isSaving());
  for (const command of [current, ...waiting]) command?.done?.(false, "The site did not answer. Check your connection.");
  waiting.length = 0;
  current = null;
  showState();
  const text = lost
    ? "Your last answer may not have been saved. Check your connection and that you are still signed in, then give it again."
    : "The site did not answer. Check your connection and that you are still signed in, then reload.";
  byId("trouble").replaceChildren(element("div", { className: "notice error" }, text));
  // Once access has ended, the recording leaves the screen too.
  fetch(location.href, { method: "HEAD" }).then(({ status }) => status === 404 && location.reload(), () => {});
  clearTimeout(poll);
  if (view.marks?.together) poll = setTimeout(refresh, TOGETHER_MS);
}

window.addEventListener("beforeunload", (event) => waiting.length && isSaving() && event.preventDefault());
