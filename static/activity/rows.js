// The traces as the server sends them, and which of them are shown in what order.

/**
 * @typedef {{roi: string, name: string, label: string, isLikely: boolean, doubtful: number[][]}} Sent
 * @typedef {{name: string, start: number, stop: number}} Stimulus
 * @typedef {{title: string, url: string, times: number[], axis: string, step: number, values: string,
 *   rows: Sent[], clustered: number[], stimuli: Stimulus[], notes: string[]}} Animal
 * @typedef {{animals: Animal[], signal: string, corrections: number}} Activity
 * @typedef {Sent & {key: string, animal: Animal, values: Float32Array, rank: number}} Row
 */

const byName = new Intl.Collator("en", { numeric: true }).compare;

/** @param {Activity} activity @param {boolean} isAcross one cell in many animals @returns {Row[]} */
export function rowsOf({ animals }, isAcross) {
  return animals.flatMap((animal) => {
    const all = new Float32Array(Uint8Array.from(atob(animal.values), (c) => c.charCodeAt(0)).buffer);
    const length = all.length / animal.rows.length;
    return animal.rows.map((row, at) => ({
      ...row,
      animal,
      label: isAcross ? `${animal.title}: ${row.label}` : row.label,
      key: `${isAcross ? animal.url : ""}${row.roi || row.label}`,
      values: all.subarray(at * length, (at + 1) * length),
      rank: animal.clustered.indexOf(at),
    }));
  });
}

/** @param {Row[]} rows @param {string} show @param {string} order */
export function arranged(rows, show, order) {
  const kept = rows.filter(({ name, isLikely }) => show === "all" || (name && (show === "named" || isLikely)));
  if (order === "clustered") return kept.sort((a, b) => a.rank - b.rank);
  return kept.sort((a, b) => Number(!a.name) - Number(!b.name) || byName(a.label, b.label));
}

/** From 0 at the trace's lowest to 1 at its highest. @param {Float32Array} values */
export function rescaled(values) {
  const [low, high] = quantiles([values], 0, 1);
  return values.map((value) => (value - low) / (high - low || 1));
}

/** @param {Float32Array[]} traces @param {number[]} shares */
export function quantiles(traces, ...shares) {
  const all = new Float32Array(traces.reduce((count, trace) => count + trace.length, 0));
  let count = 0;
  for (const trace of traces) {
    for (const value of trace) if (Number.isFinite(value)) all[count++] = value;
  }
  const sorted = all.subarray(0, count).sort();
  return shares.map((share) => sorted[Math.round(share * (count - 1))] ?? 0);
}

/** The frame that is nearest to a time. @param {number[]} times @param {number} time */
export function frameAt(times, time) {
  return times.reduce((best, each, at) => (Math.abs(each - time) < Math.abs(times[best] - time) ? at : best), 0);
}
