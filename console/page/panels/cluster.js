// The nodes of the cluster, on a server that is one of them.

/** @import { Cluster, ClusterNode } from "../types.js" */
/** @import { Server } from "../server.js" */

import { fill, make } from "../dom.js";
import { grouped } from "../figures.js";

/**
 * @param {ClusterNode} node
 * @param {Cluster} cluster
 * @returns {HTMLElement}
 */
function nodeCard(node, cluster) {
  const facts = [node.role];
  if (!node.reachable) facts.push("not answering");
  if (node.lag !== null) facts.push(`lag ${grouped(node.lag)}`);
  const name = node.name === cluster.node ? `${node.name} (this node)` : node.name;
  return make(
    "section",
    { className: "card" },
    make("div", { className: "bar" }, make("strong", {}, name), make("span", {}, facts.join(", "))),
    make("span", { className: "quiet" }, node.address),
  );
}

/**
 * @param {Server} server
 * @returns {HTMLElement}
 */
export function clusterSection(server) {
  const section = make("div", { hidden: true });
  server.addEventListener("status", () => {
    const { cluster } = server.status;
    section.hidden = !cluster;
    if (!cluster) return;
    const leader = cluster.leader === null ? "No leader" : `${cluster.leader} leads`;
    fill(
      section,
      make("h2", {}, "Cluster"),
      make("p", { className: "headline" }, leader, make("small", {}, `term ${grouped(cluster.term)}`)),
      ...cluster.nodes.map((node) => nodeCard(node, cluster)),
    );
  });
  return section;
}
