// The values of results: read from the server's JSON, and written as Cypher writes them.

/** @import { Key, Value } from "./types.js" */

/** A time or bytes, which the page only shows. */
export class Literal {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }
}

export class Vertex {
  /**
   * @param {Key} key
   * @param {string[]} labels
   * @param {Map<string, Value>} properties
   */
  constructor(key, labels, properties) {
    /** The key as text. The server reads "7" as the key 7, so this names the vertex in statements too. */
    this.id = String(key);
    this.key = key;
    this.labels = labels;
    this.properties = properties;
  }
}

export class Edge {
  /**
   * @param {[Key, Key]} ends
   * @param {string} type
   * @param {bigint} rank
   * @param {Map<string, Value>} properties
   */
  constructor(ends, type, rank, properties) {
    this.ends = ends;
    this.source = String(ends[0]);
    this.target = String(ends[1]);
    this.id = JSON.stringify([this.source, this.target, type, String(rank)]);
    this.type = type;
    this.rank = rank;
    this.properties = properties;
  }
}

export class Path {
  /**
   * @param {Vertex[]} vertices
   * @param {Edge[]} edges
   */
  constructor(vertices, edges) {
    this.vertices = vertices;
    this.edges = edges;
  }
}

/**
 * `JSON.parse`, with every integer as a `bigint`. An older browser does not show a number's own
 * text, and there the digits beyond 2^53 are lost.
 * @param {string} text
 * @returns {any}
 */
export function parseExactly(text) {
  /** @type {(key: string, value: unknown, context?: {source?: string}) => unknown} */
  const revive = (_, value, context) => {
    if (typeof value !== "number") return value;
    const source = context?.source ?? String(value);
    return /^-?\d+$/.test(source) ? BigInt(source) : value;
  };
  return JSON.parse(text, revive);
}

/**
 * @param {Record<string, unknown>} json
 * @returns {Map<string, Value>}
 */
export function decodeMap(json) {
  return new Map(Object.entries(json).map(([name, value]) => [name, decode(value)]));
}

/** @type {(json: any) => Vertex} */
const decodeVertex = (json) => new Vertex(json.id, json.labels, decodeMap(json.props));

/** @type {(json: any) => Edge} */
const decodeEdge = (json) => new Edge([json.src, json.dst], json.type, json.rank, decodeMap(json.props));

/**
 * @param {any} json A value from `parseExactly`.
 * @returns {Value}
 */
export function decode(json) {
  if (json === null || typeof json !== "object") return json;
  if (Array.isArray(json)) return json.map(decode);
  const tags = Object.keys(json);
  switch (tags.length === 1 && tags[0]) {
    case "$vertex":
      return decodeVertex(json.$vertex);
    case "$edge":
      return decodeEdge(json.$edge);
    case "$path":
      return new Path(json.$path.vertices.map(decodeVertex), json.$path.edges.map(decodeEdge));
    case "$temporal":
      return new Literal(json.$temporal[1]);
    case "$bytes":
      return new Literal(json.$bytes);
    case "$float":
      return Number(json.$float.replace(/^(-?)inf$/, "$1Infinity"));
    case "$map":
      return decodeMap(json.$map);
    default:
      return decodeMap(json);
  }
}

/**
 * A label, a type or a property as a statement must spell it.
 * @param {string} name
 * @returns {string}
 */
export function quoteName(name) {
  return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;
}

/** @type {(properties: Map<string, Value>) => string} */
const afterName = (properties) => (properties.size > 0 ? ` ${notation(properties)}` : "");

/**
 * A value in the notation of Cypher.
 * @param {Value} value
 * @returns {string}
 */
export function notation(value) {
  if (typeof value === "string") return `'${value.replace(/['\\]/g, "\\$&")}'`;
  if (typeof value === "number") return Number.isInteger(value) ? value.toFixed(1) : String(value);
  if (value instanceof Literal) return value.text;
  if (Array.isArray(value)) return `[${value.map(notation).join(", ")}]`;
  if (value instanceof Map) {
    return `{${[...value].map(([name, item]) => `${quoteName(name)}: ${notation(item)}`).join(", ")}}`;
  }
  if (value instanceof Vertex) {
    const labels = value.labels.map((label) => `:${quoteName(label)}`).join("");
    return `(${notation(value.key)}${labels}${afterName(value.properties)})`;
  }
  if (value instanceof Edge) return `[:${quoteName(value.type)}${afterName(value.properties)}]`;
  if (value instanceof Path) {
    const steps = value.vertices.map((vertex, index) => {
      const edge = value.edges[index];
      if (!edge) return notation(vertex);
      const [before, after] = edge.source === vertex.id ? ["-", "->"] : ["<-", "-"];
      return notation(vertex) + before + notation(edge) + after;
    });
    return steps.join("");
  }
  return String(value);
}

/**
 * A value that stands alone in a cell, where a string needs no quotes.
 * @param {Value} value
 * @returns {string}
 */
export function plain(value) {
  return typeof value === "string" ? value : notation(value);
}

/**
 * Every vertex and edge within a value.
 * @param {Value} value
 * @returns {Generator<Vertex | Edge>}
 */
export function* elementsOf(value) {
  if (value instanceof Vertex || value instanceof Edge) {
    yield value;
  } else if (value instanceof Path) {
    yield* value.vertices;
    yield* value.edges;
  } else if (Array.isArray(value) || value instanceof Map) {
    for (const item of value.values()) yield* elementsOf(item);
  }
}
