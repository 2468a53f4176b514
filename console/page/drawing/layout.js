// Places vertices by forces: edges pull, vertices repel, and the centre draws everything gently in.
// Repulsion follows Barnes and Hut: a square of far vertices acts as one, so a step costs n log n.

/** @import { Dot, Scene } from "./scene.js" */

const EDGE_LENGTH = 78;
const REPULSION = 36;
const GRAVITY = 0.045;
const FRICTION = 0.6;
const COOLING = 0.975;
const AT_REST = 0.004;

/** A square acts as one body from this many of its widths away. */
const FAR = 1.1;

/** A square with no more vertices than this is not divided. */
const FEW = 6;

/**
 * @typedef {object} Square
 * @property {number} x The centre of mass, as is `y`.
 * @property {number} y
 * @property {number} mass
 * @property {number} width
 * @property {Square[]} quarters
 * @property {Dot[]} dots Empty if it has quarters.
 */

/**
 * @param {Dot[]} dots
 * @param {number} left
 * @param {number} top
 * @param {number} width
 * @returns {Square}
 */
function divide(dots, left, top, width) {
  /** @type {Square} */
  const square = { x: 0, y: 0, mass: 0, width, quarters: [], dots };
  for (const { x, y, radius } of dots) {
    square.x += x * radius;
    square.y += y * radius;
    square.mass += radius;
  }
  square.x /= square.mass;
  square.y /= square.mass;
  if (dots.length <= FEW || width < 1) return square;

  const half = width / 2;
  /** @type {Dot[][]} */
  const parts = [[], [], [], []];
  for (const dot of dots) parts[(dot.x >= left + half ? 1 : 0) + (dot.y >= top + half ? 2 : 0)]?.push(dot);
  parts.forEach((part, index) => {
    if (part.length > 0)
      square.quarters.push(divide(part, left + (index & 1) * half, top + (index >> 1) * half, half));
  });
  square.dots = [];
  return square;
}

/**
 * @param {Dot} dot
 * @param {Square} square
 * @param {number} strength
 * @returns {void}
 */
function repel(dot, square, strength) {
  const [awayX, awayY] = [dot.x - square.x, dot.y - square.y];
  const far = awayX * awayX + awayY * awayY;
  if (far > (FAR * square.width) ** 2 && far > 4000) {
    dot.speedX += (awayX * square.mass * strength) / far;
    dot.speedY += (awayY * square.mass * strength) / far;
    return;
  }
  for (const quarter of square.quarters) repel(dot, quarter, strength);
  for (const other of square.dots) {
    if (other === dot) continue;
    // Two vertices on one spot need some direction in which to part.
    const x = dot.x - other.x || Math.random() - 0.5;
    const y = dot.y - other.y || Math.random() - 0.5;
    const distance = Math.sqrt(x * x + y * y);
    const overlap = Math.max(0, dot.radius + other.radius + 24 - distance);
    const push = (other.radius * strength) / Math.max(distance, 12) + 0.3 * overlap;
    dot.speedX += (x / distance) * push;
    dot.speedY += (y / distance) * push;
  }
}

export class Layout {
  /** How far a step may move things. It falls with each step. */
  heat = 1;
  #scene;

  /** @param {Scene} scene */
  constructor(scene) {
    this.#scene = scene;
  }

  /** @returns {boolean} */
  get isMoving() {
    return this.heat > AT_REST && this.#scene.dots.size > 0;
  }

  /** @returns {void} */
  step() {
    const dots = [...this.#scene.dots.values()];
    const reach = dots.reduce((most, { x, y }) => Math.max(most, Math.abs(x), Math.abs(y)), 1);
    const all = divide(dots, -reach, -reach, 2 * reach);
    for (const dot of dots) repel(dot, all, REPULSION * this.heat);

    for (const [line] of this.#scene.bundles.values()) {
      if (!line || line.from === line.to) continue;
      const { from, to } = line;
      const x = to.x + to.speedX - from.x - from.speedX;
      const y = to.y + to.speedY - from.y - from.speedY;
      const distance = Math.sqrt(x * x + y * y) || 1;
      // An edge between two hubs is weak, and the end with fewer neighbours moves more.
      const stretch = 1 - (EDGE_LENGTH + from.radius + to.radius) / distance;
      const pull = (stretch * this.heat) / Math.min(from.neighbours, to.neighbours);
      const share = from.neighbours / (from.neighbours + to.neighbours);
      to.speedX -= x * pull * share;
      to.speedY -= y * pull * share;
      from.speedX += x * pull * (1 - share);
      from.speedY += y * pull * (1 - share);
    }

    for (const dot of dots) {
      const kept = dot.isPinned ? 0 : FRICTION;
      // Screens are wider than tall, and so is the drawing.
      dot.speedX = (dot.speedX - dot.x * GRAVITY * 0.45 * this.heat) * kept;
      dot.speedY = (dot.speedY - dot.y * GRAVITY * 2.4 * this.heat) * kept;
      dot.x += dot.speedX;
      dot.y += dot.speedY;
    }
    this.heat *= COOLING;
  }
}
