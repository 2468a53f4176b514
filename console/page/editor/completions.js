// What could be typed at the cursor, from the graph's schema and the server's functions.

/** @import { Language, Schema } from "../types.js" */

import { grouped } from "../figures.js";
import { quoteName } from "../values.js";
import { KEYWORDS, tokenize } from "./tokens.js";

const MOST = 12;

/** @typedef {{text: string, detail: string}} Completion */

/**
 * @param {string} text
 * @param {number} cursor
 * @param {{schema: Schema, language: Language}} known
 * @param {boolean} isAsked Whether the user asked, so that even an empty word has completions.
 * @returns {{start: number, items: Completion[]}} The items, and the start of the text that they replace.
 */
export function completions(text, cursor, { schema, language }, isAsked) {
  // A letter at the cursor makes a word there, whose kind says what belongs in that place.
  const tokens = tokenize(`${text.slice(0, cursor)}x`);
  const word = tokens.at(-1);
  const procedure = /\bCALL\s+([\w.]*)$/i.exec(text.slice(0, cursor))?.[1];
  if (!word || ["string", "comment", "number", "parameter"].includes(word.kind))
    return { start: cursor, items: [] };
  const start = procedure === undefined ? word.start : cursor - procedure.length;
  const typed = text.slice(start, cursor);

  /** @type {(names: Schema["labels"]) => Completion[]} */
  const ofSchema = (names) =>
    names
      .filter(({ count }) => count > 0)
      .map(({ name, count, type }) => ({ text: quoteName(name), detail: type ?? grouped(count) }));
  /** @type {(names: string[], detail: string) => Completion[]} */
  const ofKind = (names, detail) => names.map((name) => ({ text: name, detail }));

  /** @type {Completion[]} */
  let all = [];
  if (procedure !== undefined) all = ofKind(language.procedures, "procedure");
  else if (word.kind === "label") all = ofSchema(schema.labels);
  else if (word.kind === "type") all = ofSchema(schema.types);
  else if (word.kind === "property") all = ofSchema([...schema.vertex_properties, ...schema.edge_properties]);
  else if (isAsked || typed.length > 1) {
    const variables = tokens.slice(0, -1).filter(({ kind }) => kind === "variable");
    all = [
      ...ofKind(
        variables.map((token) => token.text),
        "variable",
      ),
      ...ofKind(KEYWORDS, "keyword"),
      ...ofKind(
        language.functions.map((name) => `${name}(`),
        "function",
      ),
    ];
  }

  /** @type {(name: string) => string} */
  const folded = (name) => name.replaceAll("`", "").toLowerCase();
  const matching = all.filter((item) => folded(item.text).startsWith(folded(typed)));
  const items = [...new Map(matching.map((item) => [item.text, item])).values()].slice(0, MOST);
  // A word that is whole already must not catch the Enter that follows it.
  const isWhole = items.some((item) => item.text === typed || item.text === typed.toUpperCase());
  return { start, items: isWhole && !isAsked ? [] : items };
}
