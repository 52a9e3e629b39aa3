// The movie's page: sends a large file of images in pieces. Any other goes with the form.

import { sendInPieces } from "./pieces.js";

const IMAGES = /\.(tiff?|btf|czi|nd2|lif|zip|nwb)$/i;

const form = /** @type {HTMLFormElement} */ (document.getElementById("add-movie"));
const part = (/** @type {string} */ selector) => /** @type {HTMLInputElement} */ (form.querySelector(selector));
/** @type {AbortController | undefined} */ let sending;

/** @param {File} file */
async function send(file) {
  const asked = new FormData(form);
  const stated = ["voxel_size", "channels", "diameter", "axes"].filter((name) => asked.get(name));
  const fields = { recording: Number(form.dataset.recording), ...Object.fromEntries(stated.map((name) => [name, asked.get(name)])) };
  sending = new AbortController();
  show("");
  try {
    const token = String(asked.get("csrfmiddlewaretoken"));
    await sendInPieces(file, { url: form.dataset.url ?? "", token, fields, signal: sending.signal, onProgress });
    sending = undefined;
    location.reload();
  } catch (error) {
    const wasPaused = sending?.signal.aborted;
    sending = undefined;
    if (wasPaused) location.reload();
    else show(error instanceof Error ? error.message : String(error));
  }
}

/** @param {string} problem */
function show(problem) {
  part(".notice").textContent = problem;
  part(".notice").hidden = !problem;
  part("[data-sending]").hidden = !sending;
  part("fieldset").disabled = Boolean(sending);
}

/** @param {number} share @param {boolean} isRetrying */
function onProgress(share, isRetrying) {
  part("progress").setAttribute("value", String(share));
  part("[data-state]").textContent = `${Math.floor(100 * share)}%${isRetrying ? ". No connection; trying again" : ""}`;
}

form.addEventListener("submit", (event) => {
  const file = part("[type=file]").files?.[0];
  if (!file || !IMAGES.test(file.name) || file.size <= Number(form.dataset.pieceBytes)) return;
  event.preventDefault();
  send(file);
});
part("[data-pause]").addEventListener("click", () => sending?.abort());
window.addEventListener("beforeunload", (event) => {
  if (sending) event.preventDefault();
});
