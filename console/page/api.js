// The server's HTTP interface, and the token that goes with every request.

/** @import { Language, LoadReport, Reading, Result, Running, Schema, Status, Update } from "./types.js" */

import { recall, save } from "./saved.js";
import { decode, decodeMap, parseExactly } from "./values.js";

/** The server's refusal of a request. */
export class Refusal extends Error {
  /** @param {{reason: string, message: string, line?: number, column?: number, readings?: Reading[]}} body */
  constructor({ reason, message, line, column, readings = [] }) {
    super(message);
    this.reason = reason;
    this.line = line && Number(line);
    this.column = column && Number(column);
    this.readings = readings;
  }
}

let token = recall("token", "sessionStorage") ?? "";

/**
 * Uses this token from now on, until the browser's tab is closed.
 * @param {string} text
 * @returns {void}
 */
export function setToken(text) {
  token = text;
  save("token", text, "sessionStorage");
}

/** @returns {boolean} */
export function hasToken() {
  return token !== "";
}

/**
 * @param {string} path
 * @param {RequestInit & {headers?: Record<string, string>}} [options]
 * @returns {Promise<Response>}
 */
async function request(path, options = {}) {
  const headers = { ...options.headers, ...(token ? { authorization: `Bearer ${token}` } : {}) };
  const response = await fetch(`api/${path}`, { ...options, headers }).catch((cause) => {
    throw options.signal?.aborted ? cause : new Error("The server does not answer.", { cause });
  });
  if (response.ok) return response;
  const other = { reason: "HTTP", message: `The server answered ${response.status}.` };
  throw new Refusal((await response.json().catch(() => null))?.error ?? other);
}

/**
 * @typedef {object} Options
 * @property {string} [parameters] A JSON object as text, which is sent as typed so that no number is rounded.
 * @property {number} [limit] The most rows.
 * @property {AbortSignal} [signal] Cancels the statement.
 */

/**
 * @param {string} path
 * @param {object} fields
 * @param {Options} options
 * @returns {Promise<Response>}
 */
function post(path, fields, { parameters, signal }) {
  const json = JSON.stringify(fields);
  const body = parameters ? `${json.slice(0, -1)},"parameters":${parameters}}` : json;
  return request(path, { method: "POST", headers: { "content-type": "application/json" }, body, signal });
}

/**
 * @param {string} graph
 * @param {string} statement
 * @param {Options} [options]
 * @returns {Promise<Result>}
 */
export async function query(graph, statement, options = {}) {
  const text = await (await post("query", { graph, statement, limit: options.limit }, options)).text();
  const { rows, ...rest } = parseExactly(text);
  const small = JSON.stringify(rest, (_, value) => (typeof value === "bigint" ? Number(value) : value));
  return { changes: null, ...JSON.parse(small), rows: rows.map(decode) };
}

/**
 * The whole result of a statement and then each change to it, until the signal aborts.
 * @param {string} graph
 * @param {string} statement
 * @param {Options} options
 * @returns {AsyncGenerator<Update>}
 */
export async function* watch(graph, statement, options) {
  const { body } = await post("watch", { graph, statement }, options);
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  while (reader) {
    const { done, value } = await reader.read();
    if (done) return;
    const lines = value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    for (const { error, revision, added, removed } of lines.filter(Boolean).map(parseExactly)) {
      if (error) throw new Refusal(error);
      yield { revision: Number(revision), added: added.map(decodeMap), removed: removed.map(decodeMap) };
    }
  }
}

/**
 * @param {File} file
 * @param {[string, string][]} options Those of `hubline load`, without their dashes.
 * @param {AbortSignal} [signal]
 * @returns {Promise<LoadReport>}
 */
export async function load(file, options, signal) {
  const search = new URLSearchParams([["name", file.name], ...options]);
  return (await request(`load?${search}`, { method: "POST", body: file, signal })).json();
}

/**
 * @param {Running} running
 * @returns {Promise<void>}
 */
export async function cancel({ kind, id }) {
  await post("cancel", { kind, id }, {});
}

/**
 * @param {string} graph
 * @returns {Promise<Schema>}
 */
export async function schema(graph) {
  return (await request(`schema?${new URLSearchParams({ graph })}`)).json();
}

/** @returns {Promise<Status>} */
export async function status() {
  return (await request("status")).json();
}

/** @returns {Promise<Language>} */
export async function language() {
  return (await request("language")).json();
}
