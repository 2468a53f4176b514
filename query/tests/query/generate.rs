//! Random writes and random patterns, and the text of a pattern.

use fastrand::Rng;
use hubline_txn::{Direction, EdgeId, Op};

use crate::brute_force::{Condition, Link, Match, Node, Path, Term};

/// The kind of graph that the writes make.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub vertices: u64,
    /// One type and no parallel edges, which the engine has shortcuts for.
    pub simple: bool,
    /// Whether half of all edges touch vertex 0.
    pub hub: bool,
}

pub fn write(rng: &mut Rng, shape: Shape) -> Op {
    let mut edge = EdgeId::new(rng.u64(..shape.vertices), rng.u64(..shape.vertices));
    if shape.hub && rng.bool() {
        *(if rng.bool() {
            &mut edge.src
        } else {
            &mut edge.dst
        }) = 0.into();
    }
    let key = edge.dst.clone();
    let edge = edge.of_type(["S", "S", "T", "U"][if shape.simple { 0 } else { rng.usize(..4) }]);
    let op = match rng.u8(..20) {
        0 if !shape.hub => return Op::delete_vertex(key),
        1 => return Op::delete_edge(edge),
        2..6 => Op::put_vertex(key).with_label("A"),
        6 => Op::put_vertex(key).with_label("B").without_label("A"),
        _ if shape.simple => Op::put_edge(edge),
        _ => Op::append_edge(edge),
    };
    if rng.u8(..4) == 0 {
        op.without("x")
    } else {
        op.with("x", rng.i64(0..3))
    }
}

/// Makes the clauses of one query, and remembers their variables.
pub struct Generator<'r> {
    rng: &'r mut Rng,
    pub vertices: Vec<String>,
    pub edges: Vec<String>,
    pub lists: Vec<String>,
    /// The lists of shortest paths, of which only the length is determined.
    pub shortest: Vec<String>,
    pub paths: Vec<String>,
    /// Whether each edge has one type, so that most of them cannot be the same edge.
    typed: bool,
    names: usize,
    /// One in this many elements gets each kind of decoration.
    rarity: u8,
}

impl<'r> Generator<'r> {
    pub fn new(rng: &'r mut Rng) -> Self {
        let rarity = [4, 8, 40][rng.usize(..3)];
        let (vertices, edges, lists, shortest) = Default::default();
        Self {
            typed: rng.u8(..3) == 0,
            paths: Vec::new(),
            rng,
            vertices,
            edges,
            lists,
            shortest,
            names: 0,
            rarity,
        }
    }

    fn rarely(&mut self) -> bool {
        self.rng.u8(..self.rarity) == 0
    }

    fn name(&mut self, prefix: char) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    pub fn clauses(&mut self) -> Vec<Match> {
        let count = self.pick(&[1, 1, 1, 2, 2, 3]);
        (0..count)
            .map(|index| self.clause(if index == 0 { 4 } else { 2 }))
            .collect()
    }

    fn clause(&mut self, most_hops: usize) -> Match {
        let mut reusable = self.edges.clone();
        let mut paths = Vec::new();
        let mut hops_left = most_hops + 1;
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            let hops = self.rng.usize(..=hops_left.min(most_hops));
            hops_left -= hops;
            paths.push(self.path(hops, &mut reusable));
        }
        let mut conditions = Vec::new();
        if self.rng.u8(..7) == 0 {
            let mut link = self.link('s');
            link.length = Some((self.rng.usize(..2), self.pick(&[1, 2, 3, 3, 9])));
            self.shortest.push(link.name.clone());
            let (name, start) = (link.name.clone(), self.node(50));
            paths.push(Path {
                shortest: true,
                name: None,
                start,
                hops: vec![(link, self.node(30))],
            });
            if self.rng.bool() {
                conditions.push(Condition::AllAtLeast(name, self.term()));
            }
        }
        for _ in 0..self.pick(&[0, 0, 1, 1, 2]) {
            conditions.push(self.condition(2));
        }
        Match {
            optional: self.rng.u8(..5) == 0,
            paths,
            conditions,
            afterwards: Vec::from_iter((self.rng.u8(..6) == 0).then(|| self.condition(1))),
        }
    }

    fn path(&mut self, hops: usize, reusable: &mut Vec<String>) -> Path {
        let mut path = Path {
            shortest: false,
            name: (hops > 0 && self.rarely()).then(|| self.name('p')),
            start: self.node(75),
            hops: Vec::new(),
        };
        for index in 0..hops {
            let mut link = self.link('e');
            if self.rarely() || (path.name.is_some() && self.rng.bool()) {
                let (min, max) = (
                    self.pick(&[0, 1, 1, 2, 2, 3]),
                    self.pick(&[1, 2, 3, 3, 4, 9]),
                );
                link.length = Some((min, max));
                link.quantified = (min <= max && self.rng.u8(..3) == 0).then(|| self.rng.bool());
                self.lists.push(link.name.clone());
            } else if !reusable.is_empty() && self.rarely() {
                link.name = reusable.swap_remove(self.rng.usize(..reusable.len()));
            } else {
                self.edges.push(link.name.clone());
            }
            let closes = index + 1 == hops && self.rng.u8(..3) == 0;
            let node = if closes {
                path.start.clone()
            } else {
                self.node(15)
            };
            path.hops.push((link, node));
        }
        self.paths.extend(path.name.clone());
        path
    }

    fn node(&mut self, percent_known: u8) -> Node {
        let name = if !self.vertices.is_empty() && self.rng.u8(..100) < percent_known {
            self.pick(&self.vertices.clone())
        } else {
            let name = self.name('v');
            self.vertices.push(name.clone());
            name
        };
        Node {
            name,
            label: self
                .rarely()
                .then(|| self.pick(&["A", "A", "A", "A", "B", "B", "Unknown"])),
            x: (self.rarely() && self.rng.bool()).then(|| self.rng.i64(0..3)),
        }
    }

    fn link(&mut self, prefix: char) -> Link {
        let types: [&[&str]; 5] = [&["S"], &["S"], &["T"], &["T", "S"], &["S", "Unknown", "S"]];
        Link {
            name: self.name(prefix),
            types: if self.typed {
                vec![self.pick(&["S", "T", "U"])]
            } else if self.rng.u8(..3) == 0 {
                self.pick(&types).to_vec()
            } else {
                Vec::new()
            },
            direction: self.pick(&[Direction::Out, Direction::In, Direction::Both]),
            length: None,
            quantified: None,
            x: (self.rarely() && self.rng.bool()).then(|| self.rng.i64(0..3)),
        }
    }

    fn term(&mut self) -> Term {
        if self.rng.bool() {
            Term::Number(self.rng.i64(0..3))
        } else {
            self.variable_term()
        }
    }

    pub fn variable_term(&mut self) -> Term {
        match self.rng.u8(..3) {
            0 if !self.edges.is_empty() => Term::X(self.pick(&self.edges.clone())),
            1 => Term::X(self.pick(&self.vertices.clone())),
            _ => Term::Key(self.pick(&self.vertices.clone())),
        }
    }

    fn condition_along_a_path(&mut self) -> Option<Condition> {
        let all = [&self.paths[..], &self.lists].concat();
        let along = self.rng.choice(&all)?.clone();
        let vertices = self.paths.contains(&along) && self.rng.bool();
        Some(match self.rng.bool() {
            true => Condition::Rising {
                along,
                vertices,
                wording: self.rng.u8(..4),
            },
            false if vertices => Condition::VerticesAtLeast(along, self.term()),
            false => Condition::AllAtLeast(along, self.term()),
        })
    }

    fn condition(&mut self, depth: u8) -> Condition {
        if self.rng.bool()
            && let Some(condition) = self.condition_along_a_path()
        {
            return condition;
        }
        match self.rng.u8(..if depth == 0 { 12 } else { 16 }) {
            0 => Condition::Less(self.term(), self.variable_term()),
            1 => Condition::Less(self.variable_term(), self.term()),
            2 => Condition::Among(self.variable_term(), vec![2, 0, 2, 5]),
            3 => Condition::IsNull(self.variable_term()),
            4..7 => Condition::Equal(self.variable_term(), self.term()),
            7 | 8 => {
                let mut path = Path {
                    shortest: false,
                    name: None,
                    start: self.node(100),
                    hops: Vec::new(),
                };
                for _ in 0..self.rng.u8(1..3) {
                    let (mut link, mut node) = (self.link('_'), self.node(100));
                    link.length = self.rarely().then(|| (self.rng.usize(..3), 3));
                    if self.rng.bool() {
                        node.name = self.name('_');
                    }
                    path.hops.push((link, node));
                }
                Condition::Exists(Box::new(path))
            }
            9 | 10 => Condition::Differ(
                self.pick(&self.vertices.clone()),
                self.pick(&self.vertices.clone()),
            ),
            11 => {
                let subject = self.variable_term();
                let [a, b] =
                    [(); 2].map(|()| Box::new(Condition::Equal(subject.clone(), self.term())));
                Condition::Or(a, b)
            }
            12 | 13 => Condition::Not(Box::new(self.condition(depth - 1))),
            _ => Condition::Or(
                Box::new(self.condition(depth - 1)),
                Box::new(self.condition(depth - 1)),
            ),
        }
    }
}

pub fn clause_text(clause: &Match) -> String {
    let paths: Vec<String> = clause.paths.iter().map(path_text).collect();
    let conditions: Vec<String> = clause.conditions.iter().map(condition_text).collect();
    let optional = if clause.optional { "OPTIONAL " } else { "" };
    let keyword = if conditions.is_empty() { "" } else { " WHERE " };
    let afterwards = clause
        .afterwards
        .iter()
        .map(|test| format!("WITH * WHERE {} ", condition_text(test)));
    let afterwards: String = afterwards.collect();
    format!(
        "{optional}MATCH {}{keyword}{} {afterwards}",
        paths.join(", "),
        conditions.join(" AND ")
    )
}

/// A name that starts with `_` is not written.
fn element_text(name: &str, middle: String, x: Option<i64>) -> String {
    let name = if name.starts_with('_') { "" } else { name };
    format!(
        "{name}{middle}{}",
        x.map_or(String::new(), |x| format!(" {{x: {x}}}"))
    )
}

fn path_text(path: &Path) -> String {
    let node = |node: &Node| {
        let label = node
            .label
            .map_or(String::new(), |label| format!(":{label}"));
        format!("({})", element_text(&node.name, label, node.x))
    };
    let mut text = node(&path.start);
    for (link, next) in &path.hops {
        let colon = if link.types.is_empty() { "" } else { ":" };
        let length = link.length.filter(|_| link.quantified.is_none());
        let length = length.map_or(String::new(), |(min, max)| format!("*{min}..{max}"));
        let inside = element_text(
            &link.name,
            format!("{colon}{}{length}", link.types.join("|")),
            link.x,
        );
        let arrow = match link.direction {
            Direction::Out => format!("-[{inside}]->"),
            Direction::In => format!("<-[{inside}]-"),
            Direction::Both => format!("-[{inside}]-"),
        };
        let name = &link.name;
        text += &match link.quantified.zip(link.length) {
            Some((true, (min, max))) => {
                format!(" ((l{name}){arrow}(r{name}) WHERE l{name}.x <= r{name}.x){{{min},{max}}} ")
            }
            Some((false, (min, max))) => format!(" ((){arrow}()){{{min},{max}}} "),
            None => arrow,
        };
        text += &node(next);
    }
    match &path.name {
        _ if path.shortest => format!("shortestPath({text})"),
        Some(name) => format!("{name} = {text}"),
        None => text,
    }
}

/// The name of a path starts with `p`.
fn list_text(name: &str, vertices: bool) -> String {
    match name.starts_with('p') {
        true if vertices => format!("nodes({name})"),
        true => format!("relationships({name})"),
        false => name.to_owned(),
    }
}

fn rising_text(list: &str, wording: u8) -> String {
    let xs = format!("[each IN {list} | each.x]");
    match wording {
        0 => format!("all(i IN range(0, size({list}) - 2) WHERE {list}[i].x <= {list}[i + 1].x)"),
        1 => format!("all(i IN range(1, size({list}) - 1) WHERE {list}[i].x >= {list}[i - 1].x)"),
        2 => format!("none(i IN range(2, size({list})) WHERE {list}[i - 2].x > {list}[i - 1].x)"),
        _ => format!("all(i IN range(0, size({xs}) - 2) WHERE {xs}[i] <= {xs}[1 + i])"),
    }
}

pub fn term_text(term: &Term) -> String {
    match term {
        Term::Number(number) => number.to_string(),
        Term::Key(name) => format!("key({name})"),
        Term::X(name) => format!("{name}.x"),
    }
}

fn condition_text(condition: &Condition) -> String {
    match condition {
        Condition::Less(a, b) => format!("{} < {}", term_text(a), term_text(b)),
        Condition::Equal(a, b) => format!("{} = {}", term_text(a), term_text(b)),
        Condition::Among(a, list) => format!("{} IN {list:?}", term_text(a)),
        Condition::IsNull(a) => format!("{} IS NULL", term_text(a)),
        Condition::AllAtLeast(list, least) => {
            format!(
                "all(r IN {} WHERE r.x >= {})",
                list_text(list, false),
                term_text(least)
            )
        }
        Condition::VerticesAtLeast(path, least) => {
            format!("none(n IN nodes({path}) WHERE n.x < {})", term_text(least))
        }
        Condition::Rising {
            along,
            vertices,
            wording,
        } => rising_text(&list_text(along, *vertices), *wording),
        Condition::Differ(a, b) if a < b => format!("{a} <> {b}"),
        Condition::Differ(a, b) => format!("key({a}) <> key({b})"),
        Condition::Exists(path) => path_text(path),
        Condition::Not(inner) => format!("NOT {}", condition_text(inner)),
        Condition::Or(a, b) => format!("({} OR {})", condition_text(a), condition_text(b)),
    }
}
