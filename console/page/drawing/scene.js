// The vertices and edges that are drawn, with their places and looks.

/** @import { Scores } from "../types.js" */
/** @import { Edge } from "../values.js" */

import { notation, plain, Vertex } from "../values.js";
import { groupColour, heatColour, labelColour, NEUTRAL } from "./colours.js";

export const MOST_VERTICES = 5000;
export const MOST_EDGES = 20_000;
const RADIUS = 15;
const CAPTION_PROPERTIES = ["name", "title", "label", "username", "id"];
const LONGEST_CAPTION = 22;

/** A vertex in the drawing. */
export class Dot {
  x = 0;
  y = 0;
  speedX = 0;
  speedY = 0;
  radius = RADIUS;
  colour = NEUTRAL;
  caption = "";
  /** The number of vertices that it is joined to in the drawing. */
  neighbours = 0;
  /** Whether the user has put it in its place. */
  isPinned = false;
  /** @type {{shown: number, total: number} | null} How many of its edges have been fetched. */
  expansion = null;

  /** @param {Vertex} vertex */
  constructor(vertex) {
    this.vertex = vertex;
  }
}

/** An edge in the drawing. */
export class Line {
  /**
   * @param {Edge} edge
   * @param {Dot} from
   * @param {Dot} to
   * @param {Line[]} bundle All lines between the same two vertices. This one joins it.
   */
  constructor(edge, from, to, bundle) {
    this.edge = edge;
    this.from = from;
    this.to = to;
    this.bundle = bundle;
    this.place = bundle.push(this) - 1;
  }
}

export class Scene {
  /** @type {Map<string, Dot>} */
  dots = new Map();
  /** @type {Map<string, Line>} */
  lines = new Map();
  /** @type {Map<string, Line[]>} */
  bundles = new Map();
  /** @type {Dot | Line | null} */
  selected = null;
  /** @type {Scores | null} */
  scores = null;
  /** The property that captions show. With none, each vertex shows what looks most like its name. */
  captionProperty = "";
  /** Whether something was left out because the drawing is full. */
  isFull = false;

  /** @param {boolean} isDirected */
  constructor(isDirected) {
    this.isDirected = isDirected;
  }

  /**
   * Adds what is new, in a spiral around `near`. An edge is left out unless both its ends are there.
   * @param {(Vertex | Edge)[]} elements
   * @param {{x: number, y: number}} [near]
   * @returns {void}
   */
  add(elements, near = { x: 0, y: 0 }) {
    let placed = 0;
    for (const vertex of elements) {
      if (!(vertex instanceof Vertex) || this.dots.has(vertex.id)) continue;
      if (this.dots.size >= MOST_VERTICES) {
        this.isFull = true;
        break;
      }
      const dot = new Dot(vertex);
      placed += 1;
      dot.x = near.x + 24 * Math.sqrt(placed) * Math.cos(placed * 2.4);
      dot.y = near.y + 24 * Math.sqrt(placed) * Math.sin(placed * 2.4);
      this.dots.set(vertex.id, dot);
    }
    for (const edge of elements) {
      if (!(edge instanceof Vertex)) this.#join(edge);
    }
    this.restyle();
  }

  /**
   * @param {Edge} edge
   * @returns {void}
   */
  #join(edge) {
    const [from, to] = [this.dots.get(edge.source), this.dots.get(edge.target)];
    if (!from || !to || this.lines.has(edge.id)) return;
    if (this.lines.size >= MOST_EDGES) {
      this.isFull = true;
      return;
    }
    const pair = JSON.stringify([edge.source, edge.target].sort());
    const bundle = this.bundles.get(pair) ?? [];
    if (bundle.length === 0 && from !== to) {
      from.neighbours += 1;
      to.neighbours += 1;
    }
    this.bundles.set(pair, bundle);
    this.lines.set(edge.id, new Line(edge, from, to, bundle));
  }

  /**
   * Takes these vertices out of the drawing, with their edges.
   * @param {Dot[]} dots
   * @returns {void}
   */
  remove(dots) {
    const edges = [...this.lines.values()].map(({ edge }) => edge);
    for (const { vertex } of dots) this.dots.delete(vertex.id);
    for (const dot of this.dots.values()) dot.neighbours = 0;
    this.lines.clear();
    this.bundles.clear();
    this.add(edges);
  }

  /** @returns {void} */
  restyle() {
    const dots = [...this.dots.values()];
    for (const dot of dots) {
      dot.radius = RADIUS;
      dot.colour = labelColour(dot.vertex.labels[0]);
      dot.caption = this.#caption(dot.vertex);
    }
    if (this.scores) showScores(dots, this.scores);
  }

  /**
   * @param {Vertex} vertex
   * @returns {string}
   */
  #caption({ key, properties }) {
    const names = this.captionProperty ? [this.captionProperty] : CAPTION_PROPERTIES;
    const value = names.map((name) => properties.get(name)).find((found) => found !== undefined);
    const letters = [...plain(value ?? key).slice(0, 4 * LONGEST_CAPTION)];
    return letters.length > LONGEST_CAPTION
      ? `${letters.slice(0, LONGEST_CAPTION - 1).join("")}…`
      : letters.join("");
  }
}

/**
 * @param {Dot[]} dots
 * @param {Scores} scores
 * @returns {void}
 */
function showScores(dots, { shownAs, areGroups, values }) {
  const numbers = [...values.values()].map((value) => Number(value ?? NaN)).filter(Number.isFinite);
  const least = numbers.reduce((a, b) => Math.min(a, b), Infinity);
  const range = numbers.reduce((a, b) => Math.max(a, b), -Infinity) - least || 1;
  /** @type {Map<string, number>} */
  const groups = new Map();
  for (const dot of dots) {
    const value = values.get(dot.vertex.id) ?? null;
    const share = (Number(value ?? NaN) - least) / range;
    if (areGroups && value !== null) {
      const group = groups.get(notation(value)) ?? groups.size;
      groups.set(notation(value), group);
      dot.colour = groupColour(group);
    } else if (shownAs === "colour") {
      dot.colour = Number.isFinite(share) ? heatColour(share) : NEUTRAL;
    } else {
      // The area, and not the radius, follows the score.
      dot.radius = Math.sqrt(8 ** 2 + (Number.isFinite(share) ? share : 0) * 38 ** 2);
    }
  }
}
