// Colours for labels and scores. All are light enough for dark letters, in either theme.

const PALETTE = [
  "#7fa7f5",
  "#f5b461",
  "#6fcfa4",
  "#f08f9f",
  "#b79af2",
  "#62c9de",
  "#d3cb62",
  "#e79ad8",
  "#c9a488",
  "#9fcf72",
];

export const NEUTRAL = "#b3bac9";

/** @type {Map<string, string>} */
const byLabel = new Map();

/**
 * The colour of the group with this number. Those beyond the palette step round by the golden angle.
 * @param {number} index
 * @returns {string}
 */
export function groupColour(index) {
  return PALETTE[index] ?? `hsl(${Math.round(index * 137.5) % 360} 62% ${66 + (index % 3) * 5}%)`;
}

/**
 * A label keeps its colour as long as the page is open.
 * @param {string | undefined} label
 * @returns {string}
 */
export function labelColour(label) {
  if (label === undefined) return NEUTRAL;
  const colour = byLabel.get(label) ?? groupColour(byLabel.size);
  byLabel.set(label, colour);
  return colour;
}

/**
 * From pale yellow at 0 to red at 1, in few enough steps that vertices can be painted colour by colour.
 * @param {number} share
 * @returns {string}
 */
export function heatColour(share) {
  const step = Math.round(share * 16) / 16;
  return `hsl(${52 - 56 * step} 90% ${82 - 20 * step}%)`;
}
