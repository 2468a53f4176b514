//! Chooses the order in which the vertices of a pattern are found.
//!
//! A vertex with a known key comes at once. Up to [`EXHAUSTIVE`] others are ordered by dynamic
//! programming over the sets that are still open. More are taken greedily, from each of a few starts,
//! until that many are left.
//!
//! Where nobody reads some of the vertices, the open ones can fall into parts that have nothing to do
//! with each other. Such a part is counted or looked for on its own, so its cost is added rather than
//! multiplied, and if it hangs from one vertex, it is paid at most once for each of those.

use foldhash::HashMap;

use super::{
    access::Access,
    cost::{Model, Move, Set, members},
    expected::MOST_ROWS,
};
use crate::{error::Result, optimisations::Optimisation, view::Cx};

const EXHAUSTIVE: u32 = 10;
const STARTS: usize = 4;
/// An estimate of no rows would make all that follows look free.
const FEWEST_ROWS: f64 = 0.1;
/// A vertex with so few candidates may be listed before any edge leads to it.
const FEW_CANDIDATES: f64 = 1000.0;
/// A cycle is best walked around, which keeps one end of its closing intersection fixed for as long
/// as possible. Any other order has to look cheaper by this factor.
const DETOUR: f64 = 1.3;

/// Some moves, their work for the rows that come to them, and the rows that they leave of each.
#[derive(Clone)]
pub(super) struct Route {
    pub moves: Vec<Move>,
    pub cost: f64,
    pub fanout: f64,
}

impl Route {
    const EMPTY: Self = Self {
        moves: Vec::new(),
        cost: 0.0,
        fanout: 1.0,
    };

    fn rows(&self, before: f64) -> f64 {
        (before * self.fanout).clamp(FEWEST_ROWS, MOST_ROWS)
    }

    fn push(&mut self, next: Move, before: f64) {
        self.cost += next.cost(self.rows(before));
        self.fanout = (self.fanout * next.rows).min(MOST_ROWS);
        self.moves.push(next);
    }

    fn append(&mut self, rest: &Self) {
        self.cost += rest.cost;
        self.fanout = (self.fanout * rest.fanout).min(MOST_ROWS);
        self.moves.extend(&rest.moves);
    }
}

struct Search<'s, 'p> {
    model: &'s Model<'s>,
    /// Whether the vertex that was found last makes a difference.
    is_small_cycle: bool,
    /// By the open set, the rounded logarithm of the rows, and the last vertex; with those rows.
    known: HashMap<(Set, i32, Option<usize>), (f64, Route)>,
    cx: &'s mut Cx<'p>,
}

/// The cheapest route for so many rows. With `as_written`, no order but that of the text is tried.
pub(super) fn choose(
    model: &Model<'_>,
    rows: f64,
    first: Option<Move>,
    as_written: bool,
    cx: &mut Cx<'_>,
) -> Result<Route> {
    let (count, mut route) = (model.nodes.len(), Route::EMPTY);
    let all = (0..count).fold(0, |all, at| all | 1 << at) & !model.given;
    let open_after = |route: &Route| {
        route
            .moves
            .iter()
            .fold(all, |open: Set, taken| open & !(1 << taken.vertex))
    };
    let edges = model
        .nodes
        .iter()
        .map(|node| node.arrivals.len())
        .sum::<usize>()
        / 2;
    let mut search = Search {
        model,
        is_small_cycle: edges >= count && count <= 7,
        known: HashMap::default(),
        cx,
    };
    first.into_iter().for_each(|first| route.push(first, rows));
    while let Some(next) = search.obvious(open_after(&route), route.rows(rows), as_written) {
        search.cx.tick(8 * count)?;
        route.push(next, rows);
    }
    let open = open_after(&route);
    let mut openings = vec![None];
    if open.count_ones() > EXHAUSTIVE {
        let mut starts = search.candidates(open, route.rows(rows));
        starts.sort_by(|a, b| a.rows.total_cmp(&b.rows));
        openings = starts.into_iter().take(STARTS).map(Some).collect();
    }
    let mut best: Option<Route> = None;
    for mut next in openings {
        let mut route = route.clone();
        while let Some(taken) = next {
            search.cx.tick(32 * count)?;
            route.push(taken, rows);
            let (open, rows) = (open_after(&route), route.rows(rows));
            let candidates = if open.count_ones() > EXHAUSTIVE {
                search.candidates(open, rows)
            } else {
                Vec::new()
            };
            next = candidates
                .into_iter()
                .min_by(|a, b| (a.cost(rows) * a.rows).total_cmp(&(b.cost(rows) * b.rows)));
        }
        let last = route.moves.last().map(|taken| taken.vertex);
        route.append(&search.solve(open_after(&route), route.rows(rows), last)?);
        best = best.filter(|best| best.cost <= route.cost).or(Some(route));
    }
    Ok(best.unwrap_or(route))
}

impl Search<'_, '_> {
    /// A move that needs no search.
    fn obvious(&self, open: Set, rows: f64, as_written: bool) -> Option<Move> {
        let model = self.model;
        if as_written {
            return members(open)
                .next()
                .map(|vertex| self.cheapest(vertex, open, rows, false));
        }
        members(open).find_map(|vertex| {
            let singles = model
                .usable(vertex, open)
                .filter(|(_, access)| access.is_single());
            let moves = singles.map(|(access, _)| model.seek(vertex, Some(access), open));
            moves.min_by(|a, b| a.cost(rows).total_cmp(&b.cost(rows)))
        })
    }

    fn cheapest(&self, vertex: usize, open: Set, rows: f64, is_counted: bool) -> Move {
        let model = self.model;
        // The number of rows is often a guess, and if it is wrong, a scan for each does far more harm
        // than a needless look-up. In a transaction a scan also conflicts with more writers.
        let rules_out_scan = |access: &Access| {
            !access.reads.is_empty()
                || !self.cx.view().is_snapshot()
                || !self.cx.uses(Optimisation::Thresholds)
                || access.rows < FEW_CANDIDATES
        };
        let may_scan = !model
            .usable(vertex, open)
            .any(|(_, access)| rules_out_scan(access));
        let accesses = model
            .usable(vertex, open)
            .map(|(access, _)| Some(access))
            .chain(may_scan.then_some(None));
        let moves = model
            .extend(vertex, open, is_counted)
            .into_iter()
            .chain(accesses.map(|access| model.seek(vertex, access, open)));
        moves
            .min_by(|a, b| a.cost(rows).total_cmp(&b.cost(rows)))
            .expect("a vertex has an access or can be scanned")
    }

    /// The best move for each vertex that is worth finding next.
    fn candidates(&self, open: Set, rows: f64) -> Vec<Move> {
        let model = self.model;
        let is_reached = |vertex: usize| model.nodes[vertex].adjacent & !open != 0;
        let can_extend = members(open).any(is_reached);
        let is_promising = |vertex: &usize| {
            let estimate = &model.vertices[*vertex];
            !can_extend
                || is_reached(*vertex)
                || model.usable(*vertex, open).next().is_some()
                || estimate.size * estimate.selectivity < FEW_CANDIDATES
        };
        let is_counted = open.is_power_of_two() && open & model.needed == 0 && !model.only_tests;
        members(open)
            .filter(is_promising)
            .map(|vertex| self.cheapest(vertex, open, rows, is_counted))
            .collect()
    }

    /// The parts of `open` that nothing ties to each other and that nobody reads.
    fn unread_parts(&self, open: Set) -> Vec<Set> {
        let (mut parts, mut left) = (Vec::new(), open & !self.model.needed);
        while left != 0 {
            let (mut part, mut rim): (Set, Set) = (0, 1 << left.trailing_zeros());
            while rim != 0 {
                part |= rim;
                rim = self.coupled_to(rim) & open & !part;
            }
            left &= !part;
            parts.extend((part & self.model.needed == 0).then_some(part));
        }
        parts
    }

    fn coupled_to(&self, set: Set) -> Set {
        members(set).fold(0, |all, vertex| all | self.model.nodes[vertex].coupled)
    }

    fn solve(&mut self, open: Set, rows: f64, last: Option<usize>) -> Result<Route> {
        let (mut routes, mut read) = (Vec::new(), open);
        for part in self.unread_parts(open) {
            routes.push(self.weigh(part, rows, last)?);
            read &= !part;
        }
        if read != 0 {
            routes.push(self.list(read, rows, last)?);
        }
        // What leaves the fewest rows comes first.
        routes.sort_by(|a, b| a.fanout.total_cmp(&b.fanout));
        let mut whole = Route::EMPTY;
        for mut route in routes {
            route.cost *= whole.rows(rows) / rows;
            whole.append(&route);
        }
        Ok(whole)
    }

    /// The route for a part that gives at most one row for each.
    fn weigh(&mut self, part: Set, rows: f64, last: Option<usize>) -> Result<Route> {
        let model = self.model;
        let mut context = self.coupled_to(part) & !part;
        if let (true, [only]) = (
            part.is_power_of_two(),
            &model.nodes[part.trailing_zeros() as usize].arrivals[..],
        ) {
            // What else it is tied to only corrects the count.
            context = 1 << only.start;
        }
        let runs = match context.count_ones() {
            0 if model.remembers => rows.min(1.0),
            1 if model.remembers => rows.min(
                model.vertices[context.trailing_zeros() as usize]
                    .size
                    .max(1.0),
            ),
            _ => rows,
        };
        let mut route = match self.pair(part, runs) {
            Some(pair) => pair,
            None => self.list(part, runs, last)?,
        };
        if model.only_tests {
            route.cost /= route.fanout.clamp(1.0, 10.0);
        }
        route.cost += rows;
        route.fanout = route.fanout.min(1.0);
        Ok(route)
    }

    /// Two vertices that hang from the same one, and whose edges only have to differ, are counted apart.
    fn pair(&self, part: Set, rows: f64) -> Option<Route> {
        let model = self.model;
        let parent = |vertex: usize| match model.nodes[vertex].arrivals[..] {
            [only]
                if !only.is_walk && model.nodes[vertex].compared & part & !(1 << vertex) == 0 =>
            {
                Some(only.start)
            }
            _ => None,
        };
        let [a, b] = members(part).collect::<Vec<_>>()[..] else {
            return None;
        };
        if model.only_tests || parent(a)? != parent(b)? {
            return None;
        }
        let moves = vec![model.extend(a, part, true)?, model.extend(b, 1 << b, true)?];
        Some(Route {
            cost: 1.5 * rows * (moves[0].work + moves[1].work),
            fanout: moves[0].rows * moves[1].rows,
            moves,
        })
    }

    /// The cheapest route that starts by listing one vertex.
    fn list(&mut self, open: Set, rows: f64, last: Option<usize>) -> Result<Route> {
        let last = last.filter(|_| self.is_small_cycle);
        let key = (open, rows.log2().round() as i32, last);
        if let Some((priced_for, route)) = self.known.get(&key) {
            return Ok(Route {
                cost: route.cost * rows / priced_for,
                ..route.clone()
            });
        }
        self.cx.tick(256)?;
        let onward = last.map_or(0, |last| self.model.nodes[last].adjacent & open);
        let mut best: Option<Route> = None;
        for next in self.candidates(open, rows) {
            let mut route = Route::EMPTY;
            route.push(next, rows);
            if best.as_ref().is_some_and(|best| best.cost <= route.cost) {
                continue;
            }
            route.append(&self.solve(
                open & !(1 << next.vertex),
                route.rows(rows),
                Some(next.vertex),
            )?);
            if onward != 0 && onward >> next.vertex & 1 == 0 {
                route.cost *= DETOUR;
            }
            // Of routes that differ only by rounding, the one that is written first stays.
            best = best
                .filter(|best| best.cost <= route.cost * 1.001)
                .or(Some(route));
        }
        let best = best.expect("an open set has a candidate");
        self.known.insert(key, (rows, best.clone()));
        Ok(best)
    }
}
