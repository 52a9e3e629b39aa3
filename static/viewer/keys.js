// Every key, in one table. A letter always starts a name, so no letter is a shortcut.

import { button, openDialog } from "./dialogs/dialog.js";
import { element, view } from "./state.js";

/**
 * @typedef {object} Binding
 * @property {string[]} keys As `chordOf` spells them.
 * @property {string} action One of those in actions.js. It is told which key was pressed.
 * @property {string} does
 * @property {string} [shown] In place of `keys`.
 * @property {() => boolean} [when]
 * @property {boolean} [repeats] While it is held.
 */

const canAnswer = () => view.marks.editable;
const isImage = () => view.tab === "image";

/** Where cells are numbered, a digit starts a name as a letter does. */
export const digitsChoose = () => view.marks.cells.length > 0 && !view.marks.cells.some((cell) => /^\d/.test(cell));

/** @type {Binding[]} The first that applies counts. */
const KEYS = [
  { keys: ["Enter"], action: "accept", does: "Accept the name, if it is likelier than not", when: canAnswer },
  { keys: [..."123456"], shown: "1 … 6", action: "choose", does: "Pick that candidate", when: () => canAnswer() && digitsChoose() },
  { keys: ["0"], action: "not_a_cell", does: "No atlas cell", when: () => canAnswer() && digitsChoose() },
  { keys: ["ArrowRight"], shown: "→", action: "skip", does: "Skip for now", when: canAnswer },
  { keys: ["ArrowLeft"], shown: "←", action: "back", does: "Back to the one before" },
  { keys: ["Home"], action: "next", does: "Go to the ROI whose answer would settle the most", when: canAnswer },
  { keys: ["Ctrl+z"], shown: "Ctrl Z", action: "undo", does: "Undo your last edit", when: canAnswer },
  { keys: ["Ctrl+Shift+z", "Ctrl+y"], shown: "Ctrl Shift Z", action: "redo", does: "Redo", when: canAnswer },
  { keys: ["Ctrl+Enter"], shown: "Ctrl Enter", action: "take-offered", does: "Move a name that is in use to this ROI", when: canAnswer },
  { keys: ["Ctrl+Backspace"], shown: "Ctrl Backspace", action: "clear", does: "Clear this ROI's answer", when: canAnswer },
  { keys: ["Delete"], action: "delete", does: "Delete this ROI", when: canAnswer },
  { keys: ["/"], action: "find", does: "Find a cell by name" },
  { keys: ["[", "]"], action: "switch", does: "Switch between the image, the scene and the table" },
  { keys: ["."], action: "close-up", does: "Close-up that follows the selection, and back" },
  { keys: ["ArrowUp", "ArrowDown"], shown: "↑ ↓", action: "slice", does: "Step through z, as Shift with the wheel does", when: isImage, repeats: true },
  { keys: ["PageUp", "PageDown", "ArrowUp", "ArrowDown"], shown: "PgUp PgDn", action: "row", does: "Previous and next row of the table", repeats: true },
  { keys: [","], action: "depth", does: "Slice, slab or projection", when: isImage },
  { keys: [";"], action: "side-views", does: "Side views", when: isImage },
  { keys: ["+"], action: "add", does: "Add a cell", when: () => canAnswer() && isImage() },
  { keys: ["Escape"], shown: "Esc", action: "escape", does: "Stop adding or cropping", when: () => canAnswer() && isImage() },
  { keys: ["?"], action: "keys", does: "This list" },
];

/** @param {KeyboardEvent} event */
function chordOf(event) {
  const key = event.key ?? "";
  // Many keyboards need Shift, Alt or AltGr for a digit or a sign.
  const isSign = /^[^\p{L}]$/u.test(key);
  const hasControl = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  const held = [hasControl && "Ctrl", event.altKey && !isSign && "Alt", event.shiftKey && !isSign && "Shift"];
  return [...held.filter(Boolean), key.length === 1 ? key.toLowerCase() : key].join("+");
}

/** @param {KeyboardEvent} event */
function startsName(event) {
  const chord = chordOf(event).replace("Shift+", "");
  return /^\p{L}$/u.test(chord) || (/^\d$/.test(chord) && !digitsChoose());
}

/** @param {(action: string, details: {key: string}) => void} act */
export function listenToKeys(act) {
  document.addEventListener("keydown", (event) => {
    const target = event.target instanceof Element ? event.target : document.body;
    const isText = target.closest("input:not([type=checkbox], [type=range]), textarea, [contenteditable]");
    if (isText || document.querySelector("dialog[open]")) return;
    // The box that gets the focus now also gets this letter.
    if (startsName(event)) return act(canAnswer() ? "type" : "find", event);
    const chord = chordOf(event);
    const isControls = chord === "Enter" ? "a, button, summary, input, select" : "select, [type=range]";
    if (target.closest(isControls)) return;
    const binding = KEYS.find(({ keys, when }) => keys.includes(chord) && (when?.() ?? true));
    if (!binding) return;
    if (chord !== "Escape") event.preventDefault();
    if (binding.repeats || !event.repeat) act(binding.action, event);
  });
}

/** @param {string} action */
export function keyOf(action) {
  const binding = KEYS.find((each) => each.action === action);
  return binding ? (binding.shown ?? binding.keys.join(" ")) : "";
}

export function openKeys() {
  const typing = { key: "A … Z", does: canAnswer() ? "Start typing this ROI's name; Enter records it" : "Start typing a cell to find" };
  const listed = KEYS.filter(({ when }) => when?.() ?? true).map(({ action, does }) => ({ key: keyOf(action), does }));
  const rows = [typing, ...listed].flatMap(({ key, does }) => [element("dt", {}, element("kbd", {}, key)), element("dd", {}, does)]);
  const dialog = openDialog("keys", "Keys", [element("dl", { className: "facts" }, ...rows)], [button("Close", () => dialog.close())]);
}
