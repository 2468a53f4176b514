// A result as a drawn graph, with its legend, tools and inspector.

/** @import { Scores } from "../types.js" */
/** @import { Edge, Vertex } from "../values.js" */
/** @import { Line } from "./scene.js" */

import { button, failure, fill, make, select } from "../dom.js";
import { graphSize, grouped } from "../figures.js";
import { inspect, labelChip } from "./inspector.js";
import { Dot, MOST_EDGES, MOST_VERTICES, Scene } from "./scene.js";
import { KEYS, Stage } from "./stage.js";
import { missingFrom, nextNeighbours } from "./surroundings.js";

const MOST_IN_LEGEND = 10;

export class Drawing {
  element = make("div", { className: "drawing" });
  #legend = make("div", { className: "legend" });
  #inspector = make("div", {
    className: "inspector",
    role: "region",
    ariaLabel: "Inspector",
    ariaLive: "polite",
  });
  #captions = select([]);
  #expandsOnClick = make("input", { type: "checkbox", checked: true });
  /** @type {Map<Dot, Dot[]>} The vertices that each expansion brought. */
  #brought = new Map();
  /** @type {Set<Dot>} */
  #expanding = new Set();
  #graph;
  #scene;
  #stage;

  /**
   * @param {string} graph
   * @param {boolean} isDirected
   * @param {(Vertex | Edge)[]} elements
   * @param {Scores | null} scores
   */
  constructor(graph, isDirected, elements, scores) {
    this.#graph = graph;
    this.#scene = new Scene(isDirected);
    this.#scene.scores = scores;
    this.#stage = new Stage(this.#scene, {
      select: (target, how) => this.#select(target, how === "click" && this.#expandsOnClick.checked),
      expand: (dot) => void this.#expand(dot),
    });
    this.#captions.onchange = () => {
      this.#scene.captionProperty = this.#captions.value;
      this.#changed(0);
    };
    const tools = make(
      "div",
      { className: "bar tools" },
      Object.assign(
        button("+", () => this.#stage.zoomBy(1.3)),
        { ariaLabel: "Zoom in" },
      ),
      Object.assign(
        button("−", () => this.#stage.zoomBy(1 / 1.3)),
        { ariaLabel: "Zoom out" },
      ),
      button("Fit", () => this.#stage.fit()),
      make("label", { className: "inline" }, "Caption", this.#captions),
      make("label", { className: "inline" }, this.#expandsOnClick, "A click expands"),
    );
    const keys = make("p", { className: "quiet key-help" }, KEYS);
    fill(this.element, this.#stage.canvas, keys, this.#legend, tools, this.#inspector);
    this.#scene.add(elements);
    this.#changed(1);
    void this.#fetch(async () => this.#scene.add([...elements, ...(await missingFrom(graph, elements))]), 1);
  }

  /** @returns {string[]} The keys of the vertices that are drawn. */
  get keys() {
    return [...this.#scene.dots.keys()];
  }

  /** @returns {void} */
  redraw() {
    this.#stage.redraw();
  }

  /**
   * @param {Scores} scores
   * @returns {void}
   */
  show(scores) {
    this.#scene.scores = scores;
    this.#changed(0.2);
  }

  /**
   * @param {Dot | Line | null} target
   * @param {boolean} expands
   * @returns {void}
   */
  #select(target, expands) {
    this.#scene.selected = target;
    this.#changed(0);
    if (expands && target instanceof Dot && !target.expansion) void this.#expand(target);
  }

  /**
   * @param {Dot} dot
   * @returns {Promise<void>}
   */
  async #expand(dot) {
    if (this.#expanding.has(dot)) return;
    this.#expanding.add(dot);
    await this.#fetch(async () => {
      const elements = await nextNeighbours(this.#graph, dot);
      const { dots } = this.#scene;
      const before = dots.size;
      this.#scene.add(elements, dot);
      this.#brought.set(dot, [...(this.#brought.get(dot) ?? []), ...[...dots.values()].slice(before)]);
    }, 0.5);
    this.#expanding.delete(dot);
  }

  /**
   * @param {Dot[]} dots
   * @returns {void}
   */
  #remove(dots) {
    this.#scene.remove(dots);
    if (dots.some((dot) => dot === this.#scene.selected)) this.#scene.selected = null;
    this.#changed(0.2);
  }

  /**
   * @param {() => Promise<void>} change Asks the server, and changes the scene.
   * @param {number} heat
   * @returns {Promise<void>}
   */
  async #fetch(change, heat) {
    const { dots, lines } = this.#scene;
    const before = dots.size + lines.size;
    try {
      await change();
      this.#changed(dots.size + lines.size === before ? 0 : heat);
    } catch (error) {
      this.#legend.append(failure(error));
    }
  }

  /**
   * @param {number} heat How far the layout may move now.
   * @returns {void}
   */
  #changed(heat) {
    const scene = this.#scene;
    scene.restyle();
    this.#stage.stir(heat);
    this.#describe();
    // The button that has the focus is about to go, and the keyboard must not be left nowhere.
    if (this.#inspector.contains(document.activeElement)) this.#stage.canvas.focus();
    this.#inspector.hidden = !scene.selected;
    if (!scene.selected) return;
    const card = inspect(scene.selected, scene.scores, {
      expand: (dot) => this.#expand(dot),
      collapse: (dot) => {
        const brought = this.#brought.get(dot) ?? [];
        this.#brought.delete(dot);
        dot.expansion = null;
        this.#remove(brought);
      },
      hide: (dot) => this.#remove([dot]),
    });
    fill(this.#inspector, ...card);
  }

  /** @returns {void} */
  #describe() {
    const { dots, lines, scores, isFull, captionProperty } = this.#scene;
    const vertices = [...dots.values()].map(({ vertex }) => vertex);
    const labels = [...new Set(vertices.flatMap((vertex) => vertex.labels.slice(0, 1)))];
    const full = `A drawing holds ${grouped(MOST_VERTICES)} vertices and ${grouped(MOST_EDGES)} edges. The rest are left out.`;
    fill(
      this.#legend,
      make("span", { className: "quiet", role: "status" }, graphSize(dots.size, lines.size)),
      ...(scores?.shownAs === "colour" ? [] : labels.slice(0, MOST_IN_LEGEND).map(labelChip)),
      scores && make("span", { className: "chip type" }, `${scores.shownAs}: ${scores.name}`),
      isFull && make("p", { className: "message warning" }, full),
    );
    const names = [...new Set(vertices.flatMap(({ properties }) => [...properties.keys()]))].sort();
    fill(this.#captions, ...["", ...names].map((value) => make("option", { value }, value || "automatic")));
    this.#captions.value = captionProperty;
  }
}
