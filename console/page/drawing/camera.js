// Which part of the scene the canvas shows.

/** @import { Dot } from "./scene.js" */

const MARGIN = 56;

export class Camera {
  /** The point of the scene that is in the middle, as is `y`. */
  x = 0;
  y = 0;
  zoom = 1;
  /** The size of the canvas in CSS pixels, as is `height`. */
  width = 0;
  height = 0;

  /**
   * @param {number} left
   * @param {number} top
   * @returns {{x: number, y: number}} The point of the scene at this pixel.
   */
  pointAt(left, top) {
    return {
      x: this.x + (left - this.width / 2) / this.zoom,
      y: this.y + (top - this.height / 2) / this.zoom,
    };
  }

  /**
   * Moves the scene by so many pixels.
   * @param {number} right
   * @param {number} down
   * @returns {void}
   */
  pan(right, down) {
    this.x -= right / this.zoom;
    this.y -= down / this.zoom;
  }

  /**
   * Zooms so that what is at one pixel stays there.
   * @param {number} factor
   * @param {number} [left]
   * @param {number} [top]
   * @returns {void}
   */
  zoomBy(factor, left = this.width / 2, top = this.height / 2) {
    const before = this.pointAt(left, top);
    this.zoom = Math.max(0.01, Math.min(6, this.zoom * factor));
    const after = this.pointAt(left, top);
    this.x += before.x - after.x;
    this.y += before.y - after.y;
  }

  /**
   * @param {Iterable<Dot>} dots
   * @returns {void}
   */
  fit(dots) {
    let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
    for (const { x, y, radius } of dots) {
      left = Math.min(left, x - radius);
      right = Math.max(right, x + radius);
      top = Math.min(top, y - radius);
      bottom = Math.max(bottom, y + radius);
    }
    if (left > right) return;
    this.x = (left + right) / 2;
    this.y = (top + bottom) / 2;
    const fitting = Math.min(
      (this.width - 2 * MARGIN) / (right - left),
      (this.height - 2 * MARGIN) / (bottom - top),
    );
    this.zoom = Math.max(0.01, Math.min(1.5, fitting));
  }
}
