// The canvas: it animates a scene, and follows the pointer and the keyboard.

/** @import { Line, Scene } from "./scene.js" */

import { make } from "../dom.js";
import { Camera } from "./camera.js";
import { Layout } from "./layout.js";
import { paint } from "./paint.js";
import { Dot } from "./scene.js";
import { dotAt, lineAt } from "./shapes.js";

/** How long the layout may work for one frame. */
const LAYOUT_MILLIS = 6;

/** A pointer that moves less than this many pixels has clicked. */
const CLICK_SLACK = 4;

export const KEYS = "Arrows pan, + and - zoom, 0 fits, N and P select a vertex, E an edge, Enter expands.";

/**
 * @typedef {object} Listener
 * @property {(target: Dot | Line | null, how: "click" | "key") => void} select
 * @property {(dot: Dot) => void} expand
 */

export class Stage {
  canvas = make("canvas", { tabIndex: 0, role: "application", ariaLabel: `Drawing. ${KEYS}` });
  #camera = new Camera();
  /** Whether the camera keeps all in view, which it does until the user takes over. */
  #isFollowing = true;
  #isFrameDue = false;
  /** @type {{dot: Dot | undefined, left: number, top: number, isDrag: boolean} | null} */
  #press = null;
  #scene;
  #layout;
  #listener;

  /**
   * @param {Scene} scene
   * @param {Listener} listener
   */
  constructor(scene, listener) {
    this.#scene = scene;
    this.#layout = new Layout(scene);
    this.#listener = listener;
    const { canvas } = this;
    new ResizeObserver(() => this.redraw()).observe(canvas);
    canvas.onpointerdown = (event) => this.#pressAt(event);
    canvas.onpointermove = (event) => this.#moveTo(event);
    canvas.onpointerup = (event) => this.#releaseAt(event);
    canvas.onpointercancel = () => (this.#press = null);
    canvas.onwheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      this.zoomBy(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.0015)), event.offsetX, event.offsetY);
    };
    canvas.onkeydown = (event) => {
      if (!event.ctrlKey && !event.metaKey && !event.altKey && this.#take(event.key)) event.preventDefault();
    };
  }

  /**
   * Lets the layout move again, after the scene has changed.
   * @param {number} heat
   * @returns {void}
   */
  stir(heat) {
    this.#layout.heat = Math.max(this.#layout.heat, heat);
    this.redraw();
  }

  /** @returns {void} */
  fit() {
    this.#isFollowing = true;
    this.redraw();
  }

  /**
   * @param {number} factor
   * @param {number} [left]
   * @param {number} [top]
   * @returns {void}
   */
  zoomBy(factor, left, top) {
    this.#isFollowing = false;
    this.#camera.zoomBy(factor, left, top);
    this.redraw();
  }

  /** @returns {void} */
  redraw() {
    if (!this.#isFrameDue) requestAnimationFrame(() => this.#animate());
    this.#isFrameDue = true;
  }

  /** @returns {void} */
  #animate() {
    this.#isFrameDue = false;
    const { canvas } = this;
    const [camera, layout] = [this.#camera, this.#layout];
    const pen = canvas.getContext("2d", { alpha: false });
    if (!pen || canvas.clientWidth === 0) return;
    if (camera.width !== canvas.clientWidth || camera.height !== canvas.clientHeight) {
      [camera.width, camera.height] = [canvas.clientWidth, canvas.clientHeight];
      [canvas.width, canvas.height] = [camera.width * devicePixelRatio, camera.height * devicePixelRatio];
    }

    const isCalm = matchMedia("(prefers-reduced-motion: reduce)").matches && !this.#press;
    const until = performance.now() + LAYOUT_MILLIS * (isCalm ? 20 : 1);
    for (let steps = 0; layout.isMoving && (steps < 3 || isCalm) && performance.now() < until; steps += 1) {
      layout.step();
    }
    if (this.#isFollowing) camera.fit(this.#scene.dots.values());
    const style = getComputedStyle(canvas);
    /** @type {(name: string) => string} */
    const ink = (name) => style.getPropertyValue(`--${name}`);
    const inks = {
      paper: ink("paper"),
      ink: ink("ink"),
      quiet: ink("quiet"),
      edge: ink("edge"),
      accent: ink("accent"),
    };
    paint(pen, this.#scene, camera, inks);
    canvas.ariaBusy = String(layout.isMoving);
    if (layout.isMoving) this.redraw();
  }

  /**
   * @param {PointerEvent} event
   * @returns {Dot | undefined}
   */
  #dotUnder({ offsetX, offsetY }) {
    return dotAt(this.#scene, this.#camera.pointAt(offsetX, offsetY), 3 / this.#camera.zoom);
  }

  /**
   * @param {PointerEvent} event
   * @returns {void}
   */
  #pressAt(event) {
    if (event.button !== 0 || !event.isPrimary) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.#press = { dot: this.#dotUnder(event), left: event.offsetX, top: event.offsetY, isDrag: false };
  }

  /**
   * @param {PointerEvent} event
   * @returns {void}
   */
  #moveTo(event) {
    const press = this.#press;
    const { offsetX: left, offsetY: top } = event;
    if (!press) {
      this.canvas.style.cursor = this.#dotUnder(event) ? "pointer" : "";
      return;
    }
    press.isDrag ||= Math.hypot(left - press.left, top - press.top) > CLICK_SLACK;
    if (!press.isDrag || !event.isPrimary) return;
    this.#isFollowing = false;
    if (press.dot) Object.assign(press.dot, this.#camera.pointAt(left, top), { isPinned: true });
    else this.#camera.pan(left - press.left, top - press.top);
    Object.assign(press, { left, top });
    this.stir(press.dot ? 0.1 : 0);
  }

  /**
   * @param {PointerEvent} event
   * @returns {void}
   */
  #releaseAt({ offsetX, offsetY }) {
    const press = this.#press;
    this.#press = null;
    if (!press || press.isDrag) return;
    const point = this.#camera.pointAt(offsetX, offsetY);
    this.#listener.select(press.dot ?? lineAt(this.#scene, point, 6 / this.#camera.zoom) ?? null, "click");
  }

  /**
   * @param {string} key
   * @returns {boolean} Whether the key was the drawing's.
   */
  #take(key) {
    const { dots, lines, selected } = this.#scene;
    const move = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[key];
    if (move) {
      this.#isFollowing = false;
      this.#camera.pan(move[0] ?? 0, move[1] ?? 0);
      this.redraw();
    } else if (key === "+" || key === "=") this.zoomBy(1.3);
    else if (key === "-") this.zoomBy(1 / 1.3);
    else if (key === "0") this.fit();
    else if (key.toLowerCase() === "n") this.#step([...dots.values()], 1);
    else if (key.toLowerCase() === "p") this.#step([...dots.values()], -1);
    else if (key.toLowerCase() === "e") this.#step([...lines.values()], 1);
    else if (key === "Enter" && selected instanceof Dot) this.#listener.expand(selected);
    else if (key === "Escape") this.#listener.select(null, "key");
    else return false;
    return true;
  }

  /**
   * Selects the next or the previous of `targets`, and brings it into view.
   * @param {(Dot | Line)[]} targets
   * @param {number} step
   * @returns {void}
   */
  #step(targets, step) {
    const index = targets.findIndex((target) => target === this.#scene.selected);
    const target = targets.at(index < 0 ? Math.min(step, 0) : (index + step) % targets.length);
    if (!target) return;
    const { x, y } = target instanceof Dot ? target : target.from;
    if (!this.#isFollowing) Object.assign(this.#camera, { x, y });
    this.#listener.select(target, "key");
  }
}
