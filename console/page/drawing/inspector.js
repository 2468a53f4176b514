// The card that shows all of the selected vertex or edge.

/** @import { Scores, Value } from "../types.js" */
/** @import { Line } from "./scene.js" */

import { button, make } from "../dom.js";
import { counted, grouped } from "../figures.js";
import { plain } from "../values.js";
import { labelColour } from "./colours.js";
import { Dot } from "./scene.js";

const LONGEST_VALUE = 2000;

/**
 * A label in its colour.
 * @param {string} label
 * @returns {HTMLElement}
 */
export function labelChip(label) {
  const chip = make("span", { className: "chip" }, label);
  chip.style.background = labelColour(label);
  return chip;
}

/**
 * @param {[string, Value][]} entries
 * @returns {HTMLElement}
 */
function details(entries) {
  const rows = entries.flatMap(([name, value]) => {
    const text = plain(value);
    return [
      make("dt", {}, name),
      make("dd", {}, text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text),
    ];
  });
  return make("dl", {}, ...rows);
}

/**
 * @param {Dot | Line} target
 * @param {Scores | null} scores
 * @param {Record<"expand" | "collapse" | "hide", (dot: Dot) => unknown>} actions
 * @returns {HTMLElement[]}
 */
export function inspect(target, scores, actions) {
  if (!(target instanceof Dot)) {
    const { edge, from, to } = target;
    return [
      make("h2", {}, make("span", { className: "chip type" }, edge.type)),
      details([
        ["from", from.caption],
        ["to", to.caption],
        ["rank", edge.rank],
      ]),
      details([...edge.properties]),
    ];
  }
  const { vertex, expansion } = target;
  const score = scores?.values.get(vertex.id);
  const isSample = expansion !== null && expansion.shown < expansion.total;
  let note = "";
  if (isSample) note = `A sample: ${grouped(expansion.shown)} of its ${counted(expansion.total, "edge")}.`;
  else if (expansion) note = `It has ${counted(expansion.total, "edge")}.`;
  return [
    make("h2", {}, make("span", {}, target.caption), ...vertex.labels.map(labelChip)),
    details(
      scores && score !== undefined
        ? [
            ["key", vertex.key],
            [scores.name, score],
          ]
        : [["key", vertex.key]],
    ),
    details([...vertex.properties]),
    make("p", { className: isSample ? "message warning" : "quiet" }, note),
    make(
      "div",
      { className: "bar" },
      (isSample || !expansion) && button(isSample ? "More" : "Expand", () => actions.expand(target)),
      expansion && button("Collapse", () => actions.collapse(target)),
      button("Hide", () => actions.hide(target)),
    ),
  ];
}
