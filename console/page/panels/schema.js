// The labels, types, properties and indexes of the chosen graph. A click on a name shows some of its data.

/** @import { Counted } from "../types.js" */
/** @import { Server } from "../server.js" */
/** @import { Workbench } from "../workbench.js" */

import { fill, make } from "../dom.js";
import { labelChip } from "../drawing/inspector.js";
import { graphSize, grouped } from "../figures.js";
import { quoteName } from "../values.js";

/**
 * @param {Server} server
 * @param {Workbench} workbench
 * @returns {HTMLElement}
 */
export function schemaPanel(server, workbench) {
  const panel = make("div");

  /** @type {(title: string, entries: Counted[], name: (name: string) => Node, statement: (name: string) => string) => Node[]} */
  const section = (title, entries, name, statement) => {
    const items = entries
      .filter(({ count }) => count > 0)
      .map((entry) => {
        const row = make(
          "button",
          { type: "button", className: "row", value: `${title} ${entry.name}` },
          name(entry.name),
          make("small", {}, entry.type),
          make("span", { className: "figure" }, grouped(entry.count)),
        );
        row.onclick = () => void workbench.open(statement(quoteName(entry.name)));
        return row;
      });
    return items.length > 0 ? [make("h2", {}, title), ...items] : [];
  };
  /** @type {(className: string) => (name: string) => Node} */
  const named = (className) => (name) => make("span", { className }, name);

  server.addEventListener("schema", () => {
    const { schema, current } = server;
    const focused = panel.querySelector("button:focus")?.getAttribute("value");
    const size =
      current && `${graphSize(current.vertices, current.edges)}, ${current.directed ? "" : "un"}directed`;
    fill(
      panel,
      make("p", { className: "quiet" }, size ?? "This graph is empty. Its first write creates it."),
      ...section("Labels", schema.labels, labelChip, (name) => `MATCH (v:${name}) RETURN v LIMIT 100`),
      ...section(
        "Edge types",
        schema.types,
        named("chip type"),
        (name) => `MATCH p = ()-[:${name}]->() RETURN p LIMIT 100`,
      ),
      ...section(
        "Vertex properties",
        schema.vertex_properties,
        named("name"),
        (name) => `MATCH (v) WHERE v.${name} IS NOT NULL RETURN key(v), v.${name} LIMIT 100`,
      ),
      ...section(
        "Edge properties",
        schema.edge_properties,
        named("name"),
        (name) => `MATCH (a)-[e]->(b) WHERE e.${name} IS NOT NULL RETURN key(a), key(b), e.${name} LIMIT 100`,
      ),
      schema.indexes.length > 0 && make("h2", {}, "Indexes and constraints"),
      ...schema.indexes.map((index) => make("code", { className: "row" }, index)),
    );
    // The counts of a busy graph change every second, which must not take the keyboard's place away.
    [...panel.querySelectorAll("button")].find(({ value }) => value === focused)?.focus();
  });
  return panel;
}
