// What the viewer's dialogs share.

import { element, root } from "../state.js";

/**
 * @param {string} label
 * @param {() => void} onclick
 * @param {string} [style]
 */
export const button = (label, onclick, style = "") => element("button", { type: "button", className: `button small ${style}`, onclick }, label);

/**
 * It takes the focus itself, so that a stray Enter presses none of its buttons.
 * @param {string} id
 * @param {string} title
 * @param {(Node | string)[]} content
 * @param {(Node | string)[]} actions
 */
export function openDialog(id, title, content, actions) {
  const dialog = element("dialog", { id, ariaLabel: title, tabIndex: -1 }, element("h2", {}, title), ...content, element("div", { className: "actions" }, ...actions));
  dialog.addEventListener("close", () => dialog.remove());
  root.append(dialog);
  dialog.showModal();
  dialog.focus();
  return dialog;
}

/**
 * @param {string} title
 * @param {string} text
 * @param {string} label Of the button that goes ahead.
 * @param {() => void} goAhead
 */
export function askFirst(title, text, label, goAhead) {
  const agree = () => {
    dialog.close();
    goAhead();
  };
  const dialog = openDialog("warning", title, [element("p", {}, text)], [button("Cancel", () => dialog.close()), button(label, agree, "danger")]);
}
