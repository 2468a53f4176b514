//! A matcher that follows the definitions: it tries every vertex and every edge in the written
//! order, and tests conditions only on whole matches. It shares no code with the engine's.

use std::{cell::Cell, collections::BTreeMap};

use hubline_txn::{Datum, Direction, Edge, EdgeFilter, Properties, Snapshot, Value, Vertex};

#[derive(Clone, Debug)]
pub struct Match {
    pub optional: bool,
    pub paths: Vec<Path>,
    pub conditions: Vec<Condition>,
    /// Those of a `WITH * WHERE` after the MATCH.
    pub afterwards: Vec<Condition>,
}

#[derive(Clone, Debug)]
pub struct Path {
    /// A shortest path is the last of its MATCH, and its edge variable stands for its length alone.
    pub shortest: bool,
    pub name: Option<String>,
    pub start: Node,
    pub hops: Vec<(Link, Node)>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub name: String,
    pub label: Option<&'static str>,
    pub x: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Link {
    pub name: String,
    pub types: Vec<&'static str>,
    pub direction: Direction,
    pub length: Option<(usize, usize)>,
    /// Set if it is written as a quantified path: to whether `x` must not fall from vertex to vertex.
    pub quantified: Option<bool>,
    pub x: Option<i64>,
}

#[derive(Clone, Debug)]
pub enum Term {
    Number(i64),
    Key(String),
    /// The property `x` of a vertex or an edge.
    X(String),
}

#[derive(Clone, Debug)]
pub enum Condition {
    Less(Term, Term),
    Equal(Term, Term),
    Among(Term, Vec<i64>),
    IsNull(Term),
    /// Every edge of a list has an `x` of at least this.
    AllAtLeast(String, Term),
    /// Every vertex of a path has an `x` of at least this.
    VerticesAtLeast(String, Term),
    /// `x` never falls along the edges of a list or a path, or along the vertices of a path.
    Rising {
        along: String,
        vertices: bool,
        wording: u8,
    },
    /// Two vertices are not the same.
    Differ(String, String),
    Exists(Box<Path>),
    Not(Box<Condition>),
    Or(Box<Condition>, Box<Condition>),
}

/// Vertices and edges are given by their indexes.
#[derive(Clone, Debug, PartialEq)]
pub enum Bound {
    Null,
    Vertex(usize),
    Edge(usize),
    Edges(Vec<usize>),
    /// The vertices and the edges.
    Path(Vec<usize>, Vec<usize>),
}

pub type Row = BTreeMap<String, Bound>;

/// A match under way, and the edges that it has used.
type Partial = (Row, Vec<usize>);

pub struct Matcher {
    directed: bool,
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
    /// For each vertex: each edge that touches it, and that edge's source and target.
    touching: Vec<Vec<(usize, usize, usize)>>,
    /// Matching gives up when this reaches zero.
    fuel: Cell<usize>,
}

fn x_of(properties: &Properties) -> Option<i64> {
    match properties.get("x")? {
        Value::Int(number) => Some(*number),
        other => panic!("x is {other}"),
    }
}

impl Matcher {
    pub fn of(snapshot: &Snapshot) -> Self {
        let vertices: Vec<Vertex> = snapshot.vertices(None).collect();
        let edges: Vec<Edge> = snapshot.edges(&EdgeFilter::default()).collect();
        let mut touching = vec![Vec::new(); vertices.len()];
        for (index, edge) in edges.iter().enumerate() {
            let position = |key: &hubline_txn::VertexKey| {
                vertices
                    .iter()
                    .position(|vertex| vertex.key == *key)
                    .unwrap()
            };
            let (src, dst) = (position(&edge.id.src), position(&edge.id.dst));
            touching[src].push((index, src, dst));
            if dst != src {
                touching[dst].push((index, src, dst));
            }
        }
        Self {
            directed: snapshot.is_directed(),
            vertices,
            edges,
            touching,
            fuel: Cell::new(0),
        }
    }

    /// `None` if it takes more than `fuel` steps.
    pub fn run(&self, clauses: &[Match], fuel: usize) -> Option<Vec<Row>> {
        self.fuel.set(fuel);
        let mut rows = vec![Row::new()];
        for clause in clauses {
            rows = rows
                .iter()
                .flat_map(|row| self.clause(clause, row))
                .filter(|row| {
                    clause
                        .afterwards
                        .iter()
                        .all(|test| self.truth(test, row) == Some(true))
                })
                .collect();
        }
        (self.fuel.get() > 0).then_some(rows)
    }

    fn burn(&self) -> bool {
        self.fuel.set(self.fuel.get().saturating_sub(1));
        self.fuel.get() > 0
    }

    fn clause(&self, clause: &Match, row: &Row) -> Vec<Row> {
        let mut partials = vec![(row.clone(), Vec::new())];
        for path in &clause.paths {
            partials = partials
                .iter()
                .flat_map(|partial| self.path(path, partial))
                .collect();
        }
        let mut rows: Vec<Row> = partials.into_iter().map(|(row, _)| row).collect();
        rows.retain(|row| {
            clause
                .conditions
                .iter()
                .all(|condition| self.truth(condition, row) == Some(true))
        });
        if let Some(path) = clause.paths.last().filter(|path| path.shortest) {
            rows = shortest_of(rows, &path.hops[0].0.name);
        }
        if rows.is_empty() && clause.optional {
            let mut row = row.clone();
            for path in &clause.paths {
                let hops = path
                    .hops
                    .iter()
                    .flat_map(|(link, node)| [&link.name, &node.name]);
                for name in hops.chain([&path.start.name]).chain(&path.name) {
                    row.entry(name.clone()).or_insert(Bound::Null);
                }
            }
            rows.push(row);
        }
        rows
    }

    fn path(&self, path: &Path, (row, used): &Partial) -> Vec<Partial> {
        let starts = (0..self.vertices.len())
            .filter_map(|at| Some((at, (self.place(&path.start, at, row)?, used.clone()))));
        let mut partials: Vec<(usize, Partial)> = starts.collect();
        for (link, node) in &path.hops {
            let mut longer = Vec::new();
            for (at, (row, used)) in partials {
                let mut trails = Vec::new();
                self.trails(link, at, &mut used.clone(), used.len(), &mut trails);
                for (end, all_used) in trails {
                    let own = all_used[used.len()..].to_vec();
                    let value = if link.length.is_some() {
                        Bound::Edges(own)
                    } else {
                        Bound::Edge(own[0])
                    };
                    let placed = self
                        .place(node, end, &row)
                        .and_then(|row| bind(row, &link.name, value));
                    longer.extend(placed.map(|row| (end, (row, all_used))));
                }
            }
            partials = longer;
        }
        let named = |(_, (mut row, all_used)): (usize, Partial)| {
            if let (Some(name), Bound::Vertex(start)) = (&path.name, row[&path.start.name].clone())
            {
                row.insert(name.clone(), self.path_from(start, &all_used[used.len()..]));
            }
            (row, all_used)
        };
        partials.into_iter().map(named).collect()
    }

    fn path_from(&self, start: usize, edges: &[usize]) -> Bound {
        let mut vertices = vec![start];
        for edge in edges {
            let at = vertices[vertices.len() - 1];
            let (_, src, dst) = self.touching[at]
                .iter()
                .find(|touching| touching.0 == *edge)
                .unwrap();
            vertices.push(if *src == at { *dst } else { *src });
        }
        Bound::Path(vertices, edges.to_vec())
    }

    /// The `x` of each edge or vertex of a list or a path; `None` if that is null.
    fn xs(&self, bound: &Bound, of_vertices: bool) -> Option<Vec<Option<i64>>> {
        Some(match bound {
            Bound::Path(vertices, _) if of_vertices => vertices
                .iter()
                .map(|at| x_of(&self.vertices[*at].properties))
                .collect(),
            Bound::Path(_, edges) | Bound::Edges(edges) => edges
                .iter()
                .map(|at| x_of(&self.edges[*at].properties))
                .collect(),
            _ => return None,
        })
    }

    fn place(&self, node: &Node, at: usize, row: &Row) -> Option<Row> {
        let vertex = &self.vertices[at];
        let fits = row
            .get(&node.name)
            .is_none_or(|known| *known == Bound::Vertex(at))
            && node
                .label
                .is_none_or(|label| vertex.labels.contains(&label.into()))
            && node.x.is_none_or(|x| x_of(&vertex.properties) == Some(x));
        (fits && self.burn()).then(|| bind(row.clone(), &node.name, Bound::Vertex(at)))?
    }

    fn trails(
        &self,
        link: &Link,
        at: usize,
        used: &mut Vec<usize>,
        first: usize,
        out: &mut Vec<(usize, Vec<usize>)>,
    ) {
        let ((min, max), length) = (link.length.unwrap_or((1, 1)), used.len() - first);
        if (min..=max).contains(&length) {
            out.push((at, used.clone()));
        }
        if length >= max || !self.burn() {
            return;
        }
        for &(index, src, dst) in &self.touching[at] {
            let edge = &self.edges[index];
            let points_right = match link.direction {
                Direction::Out if self.directed => src == at,
                Direction::In if self.directed => dst == at,
                _ => true,
            };
            let xs = [at, if src == at { dst } else { src }]
                .map(|end| x_of(&self.vertices[end].properties));
            if points_right
                && (link.quantified != Some(true) || matches!(xs, [Some(a), Some(b)] if a <= b))
                && !used.contains(&index)
                && (link.types.is_empty() || link.types.contains(&edge.id.type_name()))
                && link.x.is_none_or(|x| x_of(&edge.properties) == Some(x))
                && self.burn()
            {
                used.push(index);
                self.trails(link, if src == at { dst } else { src }, used, first, out);
                used.pop();
            }
        }
    }

    pub fn term(&self, term: &Term, row: &Row) -> Option<i64> {
        match term {
            Term::Number(number) => Some(*number),
            Term::Key(name) | Term::X(name) => match (term, &row[name]) {
                (Term::Key(_), Bound::Vertex(at)) => {
                    Datum::from(self.vertices[*at].key.clone()).as_i64()
                }
                (_, Bound::Vertex(at)) => x_of(&self.vertices[*at].properties),
                (_, Bound::Edge(at)) => x_of(&self.edges[*at].properties),
                _ => None,
            },
        }
    }

    fn truth(&self, condition: &Condition, row: &Row) -> Option<bool> {
        match condition {
            Condition::Less(a, b) => Some(self.term(a, row)? < self.term(b, row)?),
            Condition::Equal(a, b) => Some(self.term(a, row)? == self.term(b, row)?),
            Condition::Among(a, list) => Some(list.contains(&self.term(a, row)?)),
            Condition::IsNull(a) => Some(self.term(a, row).is_none()),
            Condition::AllAtLeast(name, least) | Condition::VerticesAtLeast(name, least) => {
                let xs = self.xs(
                    &row[name],
                    matches!(condition, Condition::VerticesAtLeast(..)),
                )?;
                all(xs.iter().map(|x| Some((*x)? >= self.term(least, row)?)))
            }
            Condition::Rising {
                along, vertices, ..
            } => {
                let xs = self.xs(&row[along], *vertices)?;
                all(xs.windows(2).map(|pair| Some(pair[0]? <= pair[1]?)))
            }
            Condition::Differ(a, b) => match (&row[a], &row[b]) {
                (Bound::Vertex(a), Bound::Vertex(b)) => Some(a != b),
                _ => None,
            },
            Condition::Exists(path) => {
                Some(!self.path(path, &(row.clone(), Vec::new())).is_empty())
            }
            Condition::Not(inner) => self.truth(inner, row).map(|truth| !truth),
            Condition::Or(a, b) => match (self.truth(a, row), self.truth(b, row)) {
                (Some(true), _) | (_, Some(true)) => Some(true),
                (a, b) => a.and(b),
            },
        }
    }

    /// A path stands for its length.
    pub fn datum(&self, bound: &Bound) -> Datum {
        match bound {
            Bound::Null => Datum::Null,
            Bound::Path(_, edges) => Datum::from(edges.len() as i64),
            Bound::Vertex(at) => self.vertices[*at].clone().into(),
            Bound::Edge(at) => self.edges[*at].clone().into(),
            Bound::Edges(all) => all
                .iter()
                .map(|at| self.edges[*at].clone())
                .collect::<Vec<_>>()
                .into(),
        }
    }
}

fn all(each: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let each: Vec<_> = each.collect();
    if each.contains(&Some(false)) {
        Some(false)
    } else {
        (!each.contains(&None)).then_some(true)
    }
}

fn bind(mut row: Row, name: &str, value: Bound) -> Option<Row> {
    (*row.entry(name.to_owned()).or_insert(value.clone()) == value).then_some(row)
}

/// Of the rows that differ only in one list of edges, one with the shortest.
fn shortest_of(rows: Vec<Row>, name: &str) -> Vec<Row> {
    let length = |row: &Row| match &row[name] {
        Bound::Edges(edges) => edges.len(),
        other => panic!("{name} is {other:?}"),
    };
    let mut best = BTreeMap::<String, Row>::new();
    for row in rows {
        let others: Vec<_> = row.iter().filter(|(other, _)| *other != name).collect();
        let kept = best.entry(format!("{others:?}")).or_insert(row.clone());
        if length(&row) < length(kept) {
            *kept = row;
        }
    }
    best.into_values().collect()
}
