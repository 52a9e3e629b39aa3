// The view is in the address's fragment, so that a link opens on the same cell: #roi=12&view=table.

const DELAY_MS = 250; // browsers limit how often the address may change

let due = 0;
let parts = new URLSearchParams(location.hash.slice(1));

/** @param {string} name */
export const inAddress = (name) => parts.get(name);

/**
 * @param {Record<string, string | number | null>} values Null takes one out.
 * @param {boolean} [isUrgent]
 */
export function putInAddress(values, isUrgent = true) {
  for (const [name, value] of Object.entries(values)) {
    if (value === null) parts.delete(name);
    else parts.set(name, `${value}`);
  }
  if (isUrgent) clearTimeout(due);
  if (isUrgent || !due) due = setTimeout(write, isUrgent ? 0 : DELAY_MS);
}

function write() {
  due = 0;
  const fragment = `#${parts}`.replaceAll("%2C", ",");
  try {
    if (fragment !== location.hash) history.replaceState(null, "", fragment);
  } catch {
    due = setTimeout(write, 4 * DELAY_MS); // a held key has run into the limit
  }
}

/**
 * For a link that is followed while the page is open.
 * @param {() => void} follow
 */
export function onNewAddress(follow) {
  window.addEventListener("hashchange", ({ newURL }) => {
    const { hash } = new URL(newURL); // a write that was due may have replaced it already
    if (!hash.includes("=")) return; // an anchor of the page
    parts = new URLSearchParams(hash.slice(1));
    follow();
  });
}
