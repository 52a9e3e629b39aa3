// Sends a large file in pieces. Sent again, even from another window, it goes on where it was.

const RETRY_SECONDS = [1, 2, 4, 8, 15, 30, 60]; // a laptop changes its network, or the site restarts

/** @typedef {{id: number, size: number, received: number, piece_bytes: number, url: string}} Transfer */

export class Refused extends Error {
  /** @param {string} message @param {number} status 0 if the site did not answer */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {File} file
 * @param {{url: string, token: string, fields?: object, signal?: AbortSignal,
 *   onProgress: (share: number, isRetrying: boolean) => void}} how
 * @returns {Promise<Transfer>}
 */
export async function sendInPieces(file, { url, token, fields, signal, onProgress }) {
  const about = { filename: file.name, size: file.size, stamp: String(file.lastModified), ...fields };
  const json = new Blob([JSON.stringify(about)], { type: "application/json" });
  let transfer = await ask("POST", url, json, token, signal, () => {});
  for (let failures = 0; transfer.received < file.size; ) {
    const start = transfer.received;
    onProgress(start / file.size, failures > 0);
    const piece = file.slice(start, start + transfer.piece_bytes, "application/octet-stream");
    try {
      transfer = await ask("PUT", `${transfer.url}pieces/${start}/`, piece, token, signal, (sent) =>
        onProgress((start + sent) / file.size, false),
      );
      failures = 0;
    } catch (error) {
      const mayPass = error instanceof Refused && [0, 502, 503, 504].includes(error.status);
      if (!mayPass || signal?.aborted || failures === RETRY_SECONDS.length) throw error;
      onProgress(start / file.size, true);
      await new Promise((resolve) => setTimeout(resolve, 1000 * RETRY_SECONDS[failures++]));
    }
  }
  return transfer;
}

/**
 * fetch() cannot report the progress of an upload.
 * @param {string} method @param {string} url @param {Blob} body @param {string} token
 * @param {AbortSignal | undefined} signal @param {(bytes: number) => void} onSent
 * @returns {Promise<Transfer>}
 */
function ask(method, url, body, token, signal, onSent) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const xhr = new XMLHttpRequest();
    const abort = () => xhr.abort();
    signal?.addEventListener("abort", abort);
    xhr.upload.addEventListener("progress", ({ loaded }) => onSent(loaded));
    xhr.addEventListener("loadend", () => {
      signal?.removeEventListener("abort", abort);
      if (xhr.status && xhr.status < 300) resolve(xhr.response);
      else reject(new Refused(reason(xhr), xhr.status));
    });
    xhr.open(method, url);
    xhr.responseType = "json";
    xhr.setRequestHeader("X-CSRFToken", token);
    xhr.send(body);
  });
}

/** @param {XMLHttpRequest} xhr */
function reason({ status, response }) {
  if (!status) return "The site did not answer. What has arrived is kept: check your connection, and try again.";
  if (typeof response?.detail === "string") return response.detail;
  if (status === 400 && response) return Object.values(response).flat().join(" ");
  return `The site answered with error ${status}. Try again in a moment.`;
}
