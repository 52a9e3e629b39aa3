// What buttons and keys do. A button names its action in `data-action`.

import { combobox } from "./combobox.js";
import { isAnswering, send } from "./commands.js";
import { mountComments } from "./comments.js";
import { askFirst } from "./dialogs/dialog.js";
import { openSheet } from "./dialogs/sheet.js";
import { openSides } from "./dialogs/sides.js";
import { openWanted } from "./dialogs/wanted.js";
import { openTab, switchTab } from "./drawer.js";
import { openFigure } from "./figure/dialog.js";
import { IMAGE_ACTIONS } from "./image/stage.js";
import { keyOf, listenToKeys, openKeys } from "./keys.js";
import { isSettled } from "./question.js";
import { coloringMenu, look, publishColoring, toggleCloseUp } from "./scene.js";
import { stepThrough } from "./table.js";
import { byId, on, root, select, view } from "./view.js";

/** A second press before the next ROI has been seen would answer for that one. */
function answer(action, details = {}, key = "other") {
  if (view.marks.editable && !isAnswering(view.selected) && isSettled(key)) send({ action, roi: view.selected, ...details });
}

const record = (name, key) => answer(name ? "name" : "not_a_cell", { name }, key);

/** For the buttons of a refusal, which are about the ROI that it was about. */
const nameIn = ({ name, index }, details) => isAnswering(Number(index)) || send({ action: "name", roi: Number(index), name, ...details });

function accept() {
  const { questions, names } = view.marks;
  if (questions[view.selected].accepts) return record(names[view.selected], "accept");
  byId("question").querySelector(".v-prompt").animate({ background: ["#ffd87a", "transparent"] }, 900);
}

function choose({ key }) {
  const choice = view.marks.questions[view.selected].choices[key - 1];
  if (choice) record(choice.name, `${key - 1}`);
}

function deleteRoi() {
  const { byPeople, names, ids } = view.marks;
  const [id, name] = [ids[view.selected], names[view.selected]];
  if (!byPeople[view.selected] || !name) return answer("delete");
  askFirst(`Delete ${name}?`, `A person has named ROI ${id}.`, "Delete it", () => view.marks.ids.includes(id) && send({ action: "delete", roi: view.marks.ids.indexOf(id) }));
}

const visited = []; // the items that were selected, by what stays the same through edits
const labelsOf = () => (view.marks.atlas ? view.marks.names : view.marks.ids);

function goBack() {
  while (visited.length > 1) {
    visited.pop();
    if (labelsOf().includes(visited.at(-1))) return select(labelsOf().indexOf(visited.at(-1)));
  }
}

const share = (id) => Math.min(Math.max(Number(byId(id).value) / 100, 0), 1);
const focusIn = (id) => byId(id).querySelector("input").focus();

const ACTIONS = {
  ...IMAGE_ACTIONS,
  accept,
  choose,
  not_a_cell: () => record("", "other"),
  skip: () => answer("skip"),
  clear: () => answer("clear"),
  delete: deleteRoi,
  dismiss: () => send({ action: "dismiss" }),
  undo: () => send({ action: "undo" }),
  redo: () => send({ action: "redo" }),
  name: (data) => nameIn(data),
  "new-name": (data) => nameIn(data, { new: true }),
  take: (data) => nameIn(data, { take: true }),
  "take-offered": () => root.querySelector(`[data-action=take][data-index="${view.selected}"]`)?.click(),
  uncomment: ({ comment }) => send({ action: "uncomment", comment: Number(comment) }),
  type: () => focusIn("name-box"),
  find: () => focusIn("search"),
  select: ({ index }) => view.marks.names[index] !== undefined && select(Number(index)),
  next: () => view.marks.queue.length && select(view.marks.queue[0]),
  back: goBack,
  row: ({ key }) => stepThrough(key.endsWith("Up") ? -1 : 1),
  tab: ({ tab }) => openTab(tab),
  switch: ({ key }) => switchTab(key === "[" ? -1 : 1),
  look: (_, button) => look(button.textContent),
  "close-up": () => (view.tab === "image" ? IMAGE_ACTIONS["image-close-up"]() : toggleCloseUp()),
  figure: openFigure,
  keys: openKeys,
  sheet: () => openSheet(),
  sides: openSides,
  wanted: openWanted,
};

export function mountActions() {
  if (byId("name-box")) {
    const pick = (name) => send({ action: "name", roi: view.selected, name });
    combobox("name-box", { label: "Type a name", key: "A–Z", pick, allowNew: true });
    mountComments();
    const control = (action) => root.querySelector(`[data-action=${action}]`);
    control("skip").title = `Ask about it last (${keyOf("skip")})`;
    on("marks", () => {
      byId("roi-count")?.replaceChildren(view.marks.ids.length);
      control("dismiss").disabled = !view.marks.clutter.some(Boolean);
      control("sheet").disabled = !view.marks.likely.length;
      for (const action of ["undo", "redo"]) {
        const step = view.marks[action];
        Object.assign(control(action), { disabled: !step, title: `${step?.summary ?? ""} (${keyOf(action)})` });
      }
    });
  }
  on("selection", () => visited.at(-1) === labelsOf()[view.selected] || visited.push(labelsOf()[view.selected]));
  root.addEventListener("click", onClick);
  byId("downloads")?.addEventListener("click", onClick);
  listenToKeys((action, event) => ACTIONS[action](event));
  root.querySelector("[name=compare]")?.addEventListener("change", (event) => compareWith(event.target.value));
  // After a mouse has set a control, the next key is meant for proofreading.
  root.addEventListener("change", ({ target }) => {
    if (lastInput === "pointer" && target.matches("select, [type=checkbox]")) target.blur();
  });
}

let lastInput = "pointer";
document.addEventListener("pointerdown", () => (lastInput = "pointer"), true);
document.addEventListener("keydown", () => (lastInput = "key"), true);

export function compareWith(number) {
  const menu = root.querySelector("[name=compare]");
  if (![...(menu?.options ?? [])].some((option) => option.value === number)) return;
  menu.value = number;
  coloringMenu().value = number ? "shift" : coloringMenu().options[0].value;
  const address = new URL(location);
  if (number) address.searchParams.set("compare", number);
  else address.searchParams.delete("compare");
  history.replaceState(null, "", address);
  send({ action: "refresh" });
  publishColoring();
}

function onClick(event) {
  const control = event.target.closest("button, a");
  if (event.detail) event.target.closest("summary")?.blur();
  if (!control) return;
  if (control.matches("#downloads a")) control.search = `?cutoff=${share("cutoff") || 0}`;
  else if (control.matches(".menu a") && view.marks.practice) control.search = new URLSearchParams({ practice: view.marks.practice });
  ACTIONS[control.dataset.action]?.(control.dataset, control);
  control.closest("details.menu:not(#view-menu)")?.removeAttribute("open");
  if (event.detail) control.blur();
}
