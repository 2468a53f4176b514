// Paints a scene. What is off the canvas is skipped, and so are details too small to see.

/** @import { Camera } from "./camera.js" */
/** @import { Scene } from "./scene.js" */
/** @import { Curve } from "./shapes.js" */

import { Dot, Line } from "./scene.js";
import { along, curveOf } from "./shapes.js";

/** @typedef {{paper: string, ink: string, quiet: string, edge: string, accent: string}} Inks */

const ARROW = 10;
const FONT = "system-ui, sans-serif";

/** Letters are what is slow to paint, so a crowd gets none. */
const MOST_CAPTIONS = 400;
const MOST_TYPES = 60;

/** This many of the most prominent vertices get their captions even where those cover other vertices. */
const ALWAYS_NAMED = 4;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Scene} scene
 * @param {Camera} camera
 * @param {Inks} inks
 * @returns {void}
 */
export function paint(pen, scene, camera, inks) {
  const { zoom, width, height } = camera;
  const density = pen.canvas.width / width;
  pen.resetTransform();
  pen.fillStyle = inks.paper;
  pen.fillRect(0, 0, pen.canvas.width, pen.canvas.height);
  pen.scale(density * zoom, density * zoom);
  pen.translate(width / 2 / zoom - camera.x, height / 2 / zoom - camera.y);

  const [reachX, reachY] = [width / 2 / zoom + 80, height / 2 / zoom + 80];
  /** @type {(a: Dot, b: Dot) => boolean} */
  const isInView = (a, b) =>
    Math.max(a.x, b.x) > camera.x - reachX &&
    Math.min(a.x, b.x) < camera.x + reachX &&
    Math.max(a.y, b.y) > camera.y - reachY &&
    Math.min(a.y, b.y) < camera.y + reachY;
  const dots = [...scene.dots.values()].filter((dot) => isInView(dot, dot));
  const lines = [...scene.lines.values()].filter(({ from, to }) => isInView(from, to));
  const { selected } = scene;
  const marked = lines.filter((line) => line === selected || line.from === selected || line.to === selected);
  const hasArrows = scene.isDirected && zoom > 0.3;

  // A line of one pixel or less is painted many times faster than a wider one.
  pen.lineWidth = lines.length > 500 ? 0.99 / (zoom * density) : Math.max(1.2, 1 / zoom);
  // Among thousands of edges the vertices would be lost, so those are fainter.
  pen.globalAlpha = Math.max(0.25, Math.min(1, 1000 / lines.length));
  paintLines(pen, lines, inks.edge, hasArrows);
  pen.globalAlpha = 1;
  pen.lineWidth = Math.max(1.8, 1.2 / zoom);
  paintLines(pen, marked, inks.accent, hasArrows);

  for (const dot of dots) {
    pen.fillStyle = dot.colour;
    pen.beginPath();
    pen.arc(dot.x, dot.y, Math.max(dot.radius, 2.5 / zoom), 0, 2 * Math.PI);
    pen.fill();
  }
  if (selected instanceof Dot) {
    pen.lineWidth = 2.5 / Math.min(zoom, 1);
    pen.beginPath();
    pen.arc(selected.x, selected.y, selected.radius + 1.5 * pen.lineWidth, 0, 2 * Math.PI);
    pen.stroke();
  }

  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  pen.strokeStyle = inks.paper;
  pen.lineWidth = 3 / Math.min(zoom, 1);
  const named =
    lines.length <= MOST_TYPES ? lines : marked.slice(0, selected instanceof Line ? 1 : MOST_TYPES);
  if (zoom > 0.7) paintTypes(pen, named, inks.quiet);
  paintCaptions(pen, dots, selected, zoom, inks.ink);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Line[]} lines
 * @param {string} colour
 * @param {boolean} hasArrows
 * @returns {void}
 */
function paintLines(pen, lines, colour, hasArrows) {
  pen.strokeStyle = pen.fillStyle = colour;
  for (const line of lines) {
    const curve = curveOf(line);
    const [start, first, second, end] = curve;
    pen.beginPath();
    pen.moveTo(start.x, start.y);
    if (line.bundle.length === 1 && line.from !== line.to) pen.lineTo(end.x, end.y);
    else pen.bezierCurveTo(first.x, first.y, second.x, second.y, end.x, end.y);
    pen.stroke();
    if (hasArrows) paintArrow(pen, curve);
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Curve} curve
 * @returns {void}
 */
function paintArrow(pen, [, , before, end]) {
  const angle = Math.atan2(before.y - end.y, before.x - end.x);
  pen.beginPath();
  pen.moveTo(end.x, end.y);
  pen.lineTo(end.x + ARROW * Math.cos(angle - 0.4), end.y + ARROW * Math.sin(angle - 0.4));
  pen.lineTo(end.x + ARROW * Math.cos(angle + 0.4), end.y + ARROW * Math.sin(angle + 0.4));
  pen.fill();
}

/**
 * Writes each edge's type along its middle, never upside down.
 * @param {CanvasRenderingContext2D} pen
 * @param {Line[]} lines
 * @param {string} colour
 * @returns {void}
 */
function paintTypes(pen, lines, colour) {
  pen.font = `9px ${FONT}`;
  pen.fillStyle = colour;
  for (const line of lines) {
    const curve = curveOf(line);
    const [start, , , end] = curve;
    const { x, y } = along(curve, 0.5);
    pen.save();
    pen.translate(x, y);
    pen.rotate(Math.atan((end.y - start.y) / (end.x - start.x)) || 0);
    pen.strokeText(line.edge.type.slice(0, 20), 0, 0);
    pen.fillText(line.edge.type.slice(0, 20), 0, 0);
    pen.restore();
  }
}

/**
 * Writes captions under their vertices, the most prominent first, and leaves out one that would
 * cover another, or a vertex as large as its own.
 * @param {CanvasRenderingContext2D} pen
 * @param {Dot[]} dots
 * @param {Dot | Line | null} selected
 * @param {number} zoom
 * @param {string} colour
 * @returns {void}
 */
function paintCaptions(pen, dots, selected, zoom, colour) {
  const size = 11.5 / Math.min(zoom, 1);
  pen.font = `${size}px ${FONT}`;
  pen.fillStyle = colour;
  /** @type {(dot: Dot) => number} */
  const prominence = (dot) => (dot === selected ? 1e9 : dot.radius * 100 + dot.neighbours);
  const most = Math.min(MOST_CAPTIONS, Math.max(8, Math.round(1500 * zoom ** 4)));
  /** @type {{x: number, y: number, half: number}[]} */
  const written = [];
  for (const dot of dots.sort((a, b) => prominence(b) - prominence(a)).slice(0, most)) {
    const box = { x: dot.x, y: dot.y + dot.radius + 0.9 * size, half: 0.28 * size * dot.caption.length };
    if (written.some(({ x, y, half }) => Math.abs(x - box.x) < half + box.half && Math.abs(y - box.y) < size))
      continue;
    /** @type {(other: Dot) => boolean} */
    const isCovered = ({ x, y, radius }) =>
      Math.abs(x - box.x) < box.half + radius && Math.abs(y - box.y) < 0.3 * size + radius;
    if (
      written.length >= ALWAYS_NAMED &&
      dots.some((other) => other !== dot && other.radius >= dot.radius && isCovered(other))
    )
      continue;
    written.push(box);
    pen.strokeText(dot.caption, box.x, box.y);
    pen.fillText(dot.caption, box.x, box.y);
  }
}
