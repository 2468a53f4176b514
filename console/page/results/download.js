// A result as a file.

/** @import { Result, Value } from "../types.js" */

import { make } from "../dom.js";
import { Edge, Literal, notation, Path, plain, Vertex } from "../values.js";

/**
 * Text that a spreadsheet would run as a formula gets an apostrophe before it.
 * @param {Value} value
 * @returns {string}
 */
function csvCell(value) {
  if (value === null) return "";
  const text = typeof value === "string" ? value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'") : plain(value);
  return /[",;\r\n]/.test(text) || text === "" ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * `JSON.stringify` would refuse the integers.
 * @param {Value} value
 * @returns {string}
 */
function json(value) {
  /** @type {(fields: Record<string, Value>) => string} */
  const object = (fields) => json(new Map(Object.entries(fields)));
  if (typeof value === "bigint" || Number.isFinite(value)) return notation(value);
  if (typeof value === "number" || value instanceof Literal) return JSON.stringify(notation(value));
  if (Array.isArray(value)) return `[${value.map(json).join(",")}]`;
  if (value instanceof Map)
    return `{${[...value].map(([name, item]) => `${json(name)}:${json(item)}`).join(",")}}`;
  if (value instanceof Vertex)
    return object({ id: value.key, labels: value.labels, props: value.properties });
  if (value instanceof Path) return object({ vertices: value.vertices, edges: value.edges });
  if (value instanceof Edge) {
    const [src, dst] = value.ends;
    return object({ src, dst, type: value.type, rank: value.rank, props: value.properties });
  }
  return JSON.stringify(value);
}

/**
 * @param {Result} result
 * @param {"csv" | "jsonl"} format
 * @returns {void}
 */
export function download({ columns, rows }, format) {
  const lines =
    format === "csv"
      ? [columns, ...rows].map((row) => `${row.map(csvCell).join(",")}\r\n`)
      : rows.map((row) => `${json(new Map(columns.map((name, index) => [name, row[index] ?? null])))}\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "application/octet-stream" }));
  make("a", { href, download: `result.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
