// Numbers as people read them.

const grouping = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

/**
 * @param {number | bigint} number
 * @returns {string}
 */
export function grouped(number) {
  return grouping.format(number);
}

/**
 * Such as "1 edge" and "1,234 edges".
 * @param {number} count
 * @param {string} one
 * @param {string} [many]
 * @returns {string}
 */
export function counted(count, one, many = `${one}s`) {
  return `${grouped(count)} ${count === 1 ? one : many}`;
}

/**
 * @param {number} vertices
 * @param {number} edges
 * @returns {string}
 */
export function graphSize(vertices, edges) {
  return `${counted(vertices, "vertex", "vertices")}, ${counted(edges, "edge")}`;
}

/**
 * @param {number} bytes
 * @returns {string}
 */
export function byteSize(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  const amount = bytes / 1024 ** power;
  return `${amount.toFixed(power > 0 && amount < 100 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/**
 * @param {number} seconds
 * @returns {string}
 */
export function duration(seconds) {
  return seconds < 1 ? `${Math.max(1, Math.round(seconds * 1000))} ms` : `${seconds.toFixed(1)} s`;
}
