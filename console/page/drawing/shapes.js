// Where an edge runs, and what lies under the pointer.

/** @import { Dot, Line, Scene } from "./scene.js" */

/** @typedef {{x: number, y: number}} Point */

/** @typedef {[start: Point, first: Point, second: Point, end: Point]} Curve A cubic Bézier curve. */

/** The distance between the middles of parallel edges, and the most that a bundle of them spreads. */
const GAP = 20;
const WIDEST = 90;

/**
 * @param {Dot} dot
 * @param {number} angle
 * @param {number} beyond The distance from its rim.
 * @returns {Point}
 */
function around({ x, y, radius }, angle, beyond) {
  return { x: x + (radius + beyond) * Math.cos(angle), y: y + (radius + beyond) * Math.sin(angle) };
}

/**
 * From the rim of one vertex to that of the other. Parallel edges fan out, and loops stand above their vertex.
 * @param {Line} line
 * @returns {Curve}
 */
export function curveOf({ from, to, bundle, place }) {
  const aside = (place - (bundle.length - 1) / 2) / Math.max(1, (bundle.length * GAP) / WIDEST);
  if (from === to) {
    const [left, right] = [-0.45, 0.45].map((turn) => aside * 1.1 + turn - Math.PI / 2);
    return [
      around(from, left ?? 0, 0),
      around(from, left ?? 0, 52),
      around(to, right ?? 0, 52),
      around(to, right ?? 0, 1),
    ];
  }
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  // The side is reckoned from the bundle's first edge, so that opposite edges do not coincide.
  const side = bundle[0]?.from === from ? aside : -aside;
  const turn = Math.atan2(side * GAP * 4, length);
  const reach = Math.max(0, length - from.radius - to.radius) / 3 / Math.cos(turn);
  const [out, back] = [angle + turn, angle + Math.PI - turn];
  return [around(from, out, 0), around(from, out, reach), around(to, back, reach), around(to, back, 1)];
}

/**
 * @param {Curve} curve
 * @param {number} t From 0 at its start to 1 at its end.
 * @returns {Point}
 */
export function along([a, b, c, d], t) {
  const s = 1 - t;
  /** @type {(axis: "x" | "y") => number} */
  const mix = (axis) => s * s * s * a[axis] + 3 * s * t * (s * b[axis] + t * c[axis]) + t * t * t * d[axis];
  return { x: mix("x"), y: mix("y") };
}

/**
 * @param {Point} point
 * @param {Point} a
 * @param {Point} b
 * @returns {number} The distance from the point to the segment from `a` to `b`.
 */
function distanceTo(point, a, b) {
  const [x, y] = [b.x - a.x, b.y - a.y];
  const t = Math.max(0, Math.min(1, ((point.x - a.x) * x + (point.y - a.y) * y) / (x * x + y * y || 1)));
  return Math.hypot(a.x + t * x - point.x, a.y + t * y - point.y);
}

/**
 * @param {Scene} scene
 * @param {Point} point
 * @param {number} slack How far off the point may be.
 * @returns {Dot | undefined}
 */
export function dotAt(scene, { x, y }, slack) {
  return [...scene.dots.values()].findLast((dot) => Math.hypot(dot.x - x, dot.y - y) <= dot.radius + slack);
}

/**
 * @param {Scene} scene
 * @param {Point} point
 * @param {number} slack How far off the point may be.
 * @returns {Line | undefined} The nearest.
 */
export function lineAt(scene, point, slack) {
  const PIECES = 8;
  let nearest;
  let least = slack;
  for (const line of scene.lines.values()) {
    const curve = curveOf(line);
    for (let piece = 0; piece < PIECES; piece += 1) {
      const distance = distanceTo(point, along(curve, piece / PIECES), along(curve, (piece + 1) / PIECES));
      if (distance < least) [nearest, least] = [line, distance];
    }
  }
  return nearest;
}
