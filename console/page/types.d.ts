// The shapes that the page's modules share. The replies are those of docs/http.md.

import type { Edge, Literal, Path, Vertex } from "./values.js";

/** An integer is a `bigint` and a float is a `number`, so that neither is mistaken or rounded. */
export type Value =
  null | boolean | bigint | number | string | Literal | Vertex | Edge | Path | Value[] | Map<string, Value>;

export type Key = bigint | string;

/** A remark on a statement. Lines and columns count characters from 1. */
export interface Remark {
  message: string;
  line?: number;
  column?: number;
}

export interface Result {
  columns: string[];
  rows: Value[][];
  revision: number;
  truncated: boolean;
  changes: Record<string, number> | null;
  notifications: Remark[];
}

export interface Counted {
  name: string;
  count: number;
  type?: string;
}

export interface Schema {
  labels: Counted[];
  types: Counted[];
  vertex_properties: Counted[];
  edge_properties: Counted[];
  indexes: string[];
}

export interface GraphStatus {
  name: string;
  directed: boolean;
  revision: number;
  vertices: number;
  edges: number;
}

export interface Running {
  kind: "statement" | "job" | "watch";
  id: number;
  graph: string;
  text: string;
  seconds: number;
}

export interface ClusterNode {
  name: string;
  address: string;
  role: string;
  reachable: boolean;
  lag: number | null;
}

export interface Cluster {
  node: string;
  term: number;
  leader: string | null;
  nodes: ClusterNode[];
}

export interface Status {
  cluster?: Cluster | null;
  graphs: GraphStatus[];
  memory: { in_use: number; limit: number | null };
  running: Running[];
}

export interface Algorithm {
  name: string;
  about: string;
  required: string[];
  optional: string[];
}

export interface Language {
  functions: string[];
  procedures: string[];
  algorithms: Algorithm[];
}

export interface Update {
  revision: number;
  added: Map<string, Value>[];
  removed: Map<string, Value>[];
}

/** One way to read a file that the loader is not sure of, and the options that choose it. */
export interface Reading {
  description: string;
  options: [string, string][];
}

export interface LoadReport {
  decided: string[];
  notes: string[];
  vertex_rows: number;
  edge_rows: number;
  preview: { columns: string[]; rows: string[][] }[];
  added: { vertices: number; edges: number } | null;
}

/** A number or a group for each vertex, by `Vertex.id`, and how the drawing shows it. */
export interface Scores {
  name: string;
  shownAs: "size" | "colour";
  areGroups: boolean;
  values: Map<string, Value>;
}
