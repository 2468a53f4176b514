//! Plans one pattern: its conditions, its estimates, the cheapest route, and the steps for that.

use foldhash::HashMap;

use super::{
    Planner,
    access::Access,
    conditions::Condition,
    cost::{Choice, Model, Move, ROW, VISIT},
    cutoff, drivers,
    estimate::Estimate,
    goal::{Goal, OrderKey, WantedOrder},
    order::{self, Route},
    quantified,
    restriction::fails_on_null,
};
use crate::{
    error::Result,
    optimisations::Optimisation,
    program::{Pattern, Probe, Slot, Source, Step, VertexList},
    view::Cutoff,
};

/// The work of starting to read an index in order.
const OPENING: f64 = 500.0;

/// A pattern with all that is known of it before a route is chosen.
pub(super) struct Problem {
    pub pattern: Pattern,
    pub conditions: Vec<Condition>,
    pub lists: Vec<VertexList>,
    /// By the slot of their edge.
    pub cutoffs: HashMap<Slot, Vec<Cutoff>>,
    /// For each edge, the indexes of those that could be the same edge of the graph.
    pub rivals: Vec<Vec<usize>>,
    pub vertices: Vec<Estimate>,
    /// The rows for which it is matched.
    pub rows: f64,
}

pub(super) struct Matched {
    pub steps: Vec<Step>,
    /// Whether the matches come in the order of a [`WantedOrder::Top`].
    pub presorted: bool,
    pub cost: f64,
}

/// A route that starts by reading an index in order.
struct OrderedRoute {
    start: Access,
    route: Route,
    /// Its work until it has given the rows that are wanted.
    cost: f64,
}

impl Planner<'_, '_> {
    pub(super) fn matched(&mut self, mut pattern: Pattern, goal: &Goal) -> Result<Matched> {
        let written = drivers::copy_for_alternatives(&pattern);
        let (stretches, lists) = match self.uses(Optimisation::PathConditions) {
            true => quantified::flatten(&mut pattern),
            false => Default::default(),
        };
        let mut conditions = self.split(&mut pattern)?;
        conditions.extend(stretches);
        // A random condition is tested once for each whole match, and so comes last.
        let random: Vec<Condition> = conditions
            .extract_if(.., |condition| condition.expr.is_volatile())
            .collect();
        let by_edges = self.edge_accesses(&pattern, &conditions)?;
        let cutoffs = match self.uses(Optimisation::Cutoffs) {
            true => cutoff::extract(&mut conditions, &pattern, self.cx.view()),
            false => pattern
                .edges
                .iter()
                .map(|edge| (edge.slot, Vec::new()))
                .collect(),
        };
        self.cx.tick(pattern.edges.len().pow(2))?;
        let mut problem = Problem {
            rivals: self.rivals(&pattern, &conditions),
            vertices: self.estimates(&pattern, &conditions, goal.order.is_some())?,
            rows: goal.rows,
            pattern,
            conditions,
            lists,
            cutoffs,
        };
        for (vertex, access) in by_edges {
            problem.vertices[vertex].accesses.push(access);
        }
        self.add_drivers(&mut problem, written.as_ref())?;
        let mut matched = self.cheapest(
            &problem,
            goal,
            goal.order.as_ref().filter(|_| random.is_empty()),
        )?;
        matched.steps.extend(
            random
                .into_iter()
                .map(|condition| Step::Filter(condition.expr)),
        );
        Ok(matched)
    }

    fn cheapest(
        &mut self,
        problem: &Problem,
        goal: &Goal,
        wanted: Option<&WantedOrder>,
    ) -> Result<Matched> {
        let model = self.model(problem, goal);
        let route = self.route(&model, goal.rows, None)?;
        let (keys, rows) = match wanted {
            Some(WantedOrder::Top(key, rows)) => (std::slice::from_ref(key), *rows),
            Some(WantedOrder::Extremes(keys)) => (&keys[..], 1.0),
            None => (&[][..], 0.0),
        };
        let (is_top, mut ordered) = (matches!(wanted, Some(WantedOrder::Top(..))), Vec::new());
        for key in keys {
            ordered.extend(self.ordered_route(problem, &model, *key, rows, is_top)?);
        }
        let ordered_cost: f64 = ordered.iter().map(|route| route.cost).sum();
        let pays = ordered_cost < route.cost + route.fanout * (ROW + VISIT)
            || !self.uses(Optimisation::Thresholds);
        if keys.is_empty() || ordered.len() < keys.len() || !pays {
            return Ok(Matched {
                steps: self.build(problem, &route.moves, None)?,
                presorted: false,
                cost: route.cost,
            });
        }
        let mut lists = Vec::new();
        for OrderedRoute { start, route, .. } in &ordered {
            lists.push(self.build(problem, &route.moves, Some(start))?);
        }
        let steps = if is_top {
            lists.swap_remove(0)
        } else {
            vec![Step::FirstOfEach(lists)]
        };
        Ok(Matched {
            steps,
            presorted: is_top,
            cost: ordered_cost,
        })
    }

    fn route(&mut self, model: &Model<'_>, rows: f64, first: Option<Move>) -> Result<Route> {
        order::choose(
            model,
            rows.max(1.0),
            first,
            !self.uses(Optimisation::CostOrder),
            self.cx,
        )
    }

    /// With `nulls`, the vertices that lack the property are wanted too.
    fn ordered_route(
        &mut self,
        problem: &Problem,
        model: &Model<'_>,
        key: OrderKey,
        wanted: f64,
        nulls: bool,
    ) -> Result<Option<OrderedRoute>> {
        let Some(vertex) = problem
            .vertices
            .iter()
            .position(|vertex| vertex.slot == key.vertex)
        else {
            return Ok(None);
        };
        let (
            estimate,
            OrderKey {
                property,
                descending,
                ..
            },
        ) = (&problem.vertices[vertex], key);
        let Some(label) = self
            .indexed_label(estimate, property)
            .filter(|_| self.cx.view().is_sorted_by_index(property))
        else {
            return Ok(None);
        };
        let ranges = estimate
            .accesses
            .iter()
            .filter_map(|access| match &access.source {
                Source::Index {
                    property: own,
                    probe,
                    ..
                } if *own == property
                    && access.reads.is_empty()
                    && !matches!(probe, Probe::Equal { many: true, .. }) =>
                {
                    Some((probe.clone(), access.rows))
                }
                _ => None,
            });
        let (probe, found) = ranges
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or((Probe::Range([None, None]), estimate.size));
        let nulls = nulls
            && !problem
                .conditions
                .iter()
                .any(|condition| fails_on_null(&condition.expr, key.vertex, property));
        let start = Access::new(
            Source::Ordered {
                label,
                property,
                probe,
                descending,
                nulls,
            },
            found,
            1.0,
        );
        let first = Move {
            vertex,
            choice: Choice::Seek(None),
            work: found * (ROW + 3.0 * VISIT),
            setup: 0.0,
            found,
            rows: estimate.size * estimate.selectivity,
        };
        let route = self.route(model, 1.0, Some(first))?;
        // The matches may lie unevenly along the order, so twice their share of the work is expected.
        let cost = OPENING + route.cost * (2.0 * wanted / route.fanout.max(1e-3)).min(1.0);
        Ok(Some(OrderedRoute { start, route, cost }))
    }
}
