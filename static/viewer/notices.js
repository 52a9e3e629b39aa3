// Dismissing notices. The browser remembers which, for this page.

import { element, part } from "./state.js";

const KEY = `dismissed:${location.pathname}`;

/** @returns {string[]} */
function load() {
  try {
    return JSON.parse(localStorage.getItem(KEY) ?? "[]");
  } catch {
    return []; // the browser forbids storage
  }
}

let dismissed = load();
// Rules, since the notices themselves are drawn anew with each reply.
const rules = document.head.appendChild(element("style"));
const selectorOf = (/** @type {string} */ key) => `[data-notice="${CSS.escape(key)}"]`;
const restore = element("button", { type: "button", className: "v-link", id: "restore-notices", onclick: () => keep([]) }, "Show dismissed notices");

/** @param {string[]} keys */
function keep(keys) {
  dismissed = keys;
  const hiding = (/** @type {string} */ key) => `${selectorOf(key)} { display: none !important; } body:has(${selectorOf(key)}) #restore-notices { display: block; }`;
  rules.textContent = keys.map(hiding).join("\n");
  try {
    if (keys.length) localStorage.setItem(KEY, JSON.stringify(keys));
    else localStorage.removeItem(KEY);
  } catch {
    // They then stay away until the reload.
  }
  window.dispatchEvent(new Event("resize"));
}

keep(dismissed);
document.addEventListener("click", ({ target }) => {
  const key = target instanceof HTMLElement && target.dataset.dismiss;
  if (key) keep([...dismissed, key]);
});

export const mountNotices = () => part("notes").after(restore);
