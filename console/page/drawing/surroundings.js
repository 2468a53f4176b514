// Asks the server for what a drawing lacks: the ends of edges, the edges between vertices, and neighbours.

/** @import { Dot } from "./scene.js" */

import { query } from "../api.js";
import { Edge, elementsOf, Vertex } from "../values.js";
import { MOST_EDGES, MOST_VERTICES } from "./scene.js";

/** The edges that one expansion fetches. A vertex with more shows a sample. */
export const SAMPLE = 50;

/**
 * @param {string} graph
 * @param {string} statement
 * @param {object} parameters
 * @returns {Promise<(Vertex | Edge)[]>}
 */
async function fetchElements(graph, statement, parameters) {
  const { rows } = await query(graph, statement, { parameters: JSON.stringify(parameters) });
  return [...elementsOf(rows)];
}

/**
 * The ends that the edges of a result lack or, if it has only vertices, the edges between them.
 * @param {string} graph
 * @param {(Vertex | Edge)[]} elements
 * @returns {Promise<(Vertex | Edge)[]>}
 */
export async function missingFrom(graph, elements) {
  const known = new Set(elements.flatMap((element) => (element instanceof Vertex ? [element.id] : [])));
  const edges = elements.filter((element) => element instanceof Edge);
  if (edges.length === 0) {
    const between = `MATCH (a)-[e]->(b) WHERE key(a) IN $keys AND key(b) IN $keys RETURN e LIMIT ${MOST_EDGES + 1}`;
    return fetchElements(graph, between, { keys: [...known].slice(0, MOST_VERTICES) });
  }
  const ends = new Set(
    edges.flatMap(({ source, target }) => [source, target]).filter((id) => !known.has(id)),
  );
  if (ends.size === 0) return [];
  const keys = [...ends].slice(0, MOST_VERTICES + 1);
  return fetchElements(graph, "MATCH (v) WHERE key(v) IN $keys RETURN v", { keys });
}

/**
 * The next edges of a vertex with their far ends. It notes in `dot` how many have been fetched, of how many.
 * @param {string} graph
 * @param {Dot} dot
 * @returns {Promise<(Vertex | Edge)[]>}
 */
export async function nextNeighbours(graph, dot) {
  const [key, skip] = [dot.vertex.id, dot.expansion?.shown ?? 0];
  const match = "MATCH (v)-[e]-(w) WHERE key(v) = $key";
  const [elements, { rows }] = await Promise.all([
    fetchElements(graph, `${match} RETURN e, w SKIP $skip LIMIT ${SAMPLE}`, { key, skip }),
    query(graph, `${match} RETURN count(*)`, { parameters: JSON.stringify({ key }) }),
  ]);
  const total = Number(rows[0]?.[0] ?? 0);
  dot.expansion = { shown: Math.min(total, skip + SAMPLE), total };
  return elements;
}
