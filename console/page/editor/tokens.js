// Cuts a statement into the pieces that get a colour. Any text is accepted, however unfinished.

export const KEYWORDS = `ALL AND AS ASC ASSERT BY CALL CASE CONSTRAINT CONSTRAINTS CONTAINS CREATE CSV
  DELETE DESC DETACH DISTINCT DROP ELSE END ENDS EXISTS EXPLAIN FALSE FOR FOREACH FROM HEADERS IF IN
  INDEX INDEXES IS LIMIT LOAD MATCH MERGE NOT NULL OF ON OPTIONAL OR ORDER PROCEDURES PROFILE REMOVE
  REQUIRE RETURN ROWS SET SHOW SKIP STARTS THEN TRANSACTIONS TRUE UNION UNIQUE UNWIND WHEN WHERE WITH
  XOR YIELD`.split(/\s+/);

/**
 * @typedef {"space" | "comment" | "string" | "number" | "parameter" | "symbol" | "keyword" | "variable"
 *   | "function" | "label" | "type" | "property"} Kind
 * @typedef {{kind: Kind, start: number, text: string}} Token
 */

const PIECE = new RegExp(
  [
    String.raw`(?<space>\s+)`,
    String.raw`(?<comment>//.*|/\*[^]*?(?:\*/|$))`,
    String.raw`(?<string>'[^'\\]*(?:\\[^]?[^'\\]*)*'?|"[^"\\]*(?:\\[^]?[^"\\]*)*"?)`,
    String.raw`(?<number>0x[\da-fA-F]+|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)`,
    String.raw`(?<parameter>\$[\p{L}\p{N}_]*)`,
    "(?<variable>[\\p{L}_][\\p{L}\\p{N}_]*|(?:`[^`]*`?)+)",
    String.raw`(?<symbol>\.\.|[^])`,
  ].join("|"),
  "gu",
);

/**
 * @param {string} text
 * @returns {Token[]} Pieces that together are the whole text.
 */
export function tokenize(text) {
  /** @type {Token[]} */
  const tokens = [...text.matchAll(PIECE)].map(({ 0: piece, index, groups = {} }) => ({
    kind: /** @type {Kind} */ (Object.keys(groups).find((kind) => groups[kind] !== undefined)),
    start: index,
    text: piece,
  }));
  const solid = tokens.filter(({ kind }) => kind !== "space" && kind !== "comment");
  /** @type {string[]} */
  const open = [];
  solid.forEach((token, index) => {
    if (token.kind === "variable") {
      token.kind = kindOfWord(
        token.text,
        solid.slice(Math.max(0, index - 2), index),
        solid[index + 1],
        open.at(-1),
      );
    } else if (token.kind === "symbol" && "([{".includes(token.text)) {
      open.push(token.text);
    } else if (token.kind === "symbol" && ")]}".includes(token.text)) {
      open.pop();
    }
  });
  return tokens;
}

/**
 * @param {string} word
 * @param {Token[]} earlier The two tokens before it.
 * @param {Token | undefined} next
 * @param {string | undefined} bracket The innermost open one.
 * @returns {Kind}
 */
function kindOfWord(word, earlier, next, bracket) {
  const [previous, second] = [earlier.at(-1)?.text, earlier.at(-2)];
  if (previous === ".") return next?.text === "(" ? "function" : "property";
  if (previous === ":" && second?.kind !== "property") return bracket === "[" ? "type" : "label";
  if ((previous === "|" || previous === "&") && (second?.kind === "label" || second?.kind === "type")) {
    return second.kind;
  }
  if (bracket === "{" && (previous === "{" || previous === ",") && next?.text === ":") return "property";
  if (KEYWORDS.includes(word.toUpperCase())) return "keyword";
  return next?.text === "(" ? "function" : "variable";
}

/**
 * The index into `text` of a place that the server names by line and character.
 * @param {string} text
 * @param {number} line
 * @param {number} column
 * @returns {number}
 */
export function offsetOf(text, line, column) {
  const lines = text.split("\n");
  const before = lines.slice(0, line - 1).reduce((length, { length: more }) => length + more + 1, 0);
  return before + [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
}
