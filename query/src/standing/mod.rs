//! Keeps the result of a query current from changes, at a cost that follows the changes and not the graph.
//!
//! The MATCH clauses that a query begins with are its *core*, and one way to match them is a *binding*. Every
//! row of the query stems from one binding. A step from one snapshot to a later one goes like this:
//!
//! ```text
//! changed vertices and edges ─► seeds ──────► bindings ───────► rows ─────────► groups ─► result
//!          triggers             where in the  search, on both   the clauses     running
//!                               core they lie snapshots         as written      aggregates
//! ```
//!
//! The rows of the affected bindings on the old snapshot are taken out of the result, and those on the new
//! one are put in. That is the delta rule of a join, with the graph's own adjacency sets as the join's
//! indexes, so nothing is stored but the groups of aggregates. A change to what a subquery or a later
//! MATCH looks at is first traced along that pattern to a vertex of the core.
//!
//! The search only has to find enough bindings. What they yield is decided by the evaluator, and for
//! subqueries and later patterns by the planner and the executor, as in any query.

mod flow;
mod groups;
mod neighbors;
mod program;
mod reads;
mod search;
mod shape;
mod stages;
mod sum;
mod support;
mod triggers;
mod walks;

use std::sync::Arc;

use foldhash::HashSet;
use hubline_model::{Datum, Name, VertexKey};
use hubline_txn::{
    Snapshot,
    dense::{EdgeChange, LabelId, PropertyChange},
};

use self::{
    flow::{Flow, Side},
    groups::Groups,
    program::Program,
    stages::Extent,
    triggers::Element,
};
use crate::{
    error::{Error, Result},
    exec::Run,
    memory::{Budget, Hold},
    options::QueryOptions,
    syntax::{ast::Statement, parse_query},
    view::{Control, View},
};

/// Takes a row that enters the result (`true`) or leaves it. A row may do both within one step.
pub type RowChanges<'e> = &'e mut dyn FnMut(Vec<Datum>, bool);

/// What a changed element takes while it waits for its step.
const TOUCHED_BYTES: usize = 256;

/// A query, the snapshot that its result is at, and the state of its aggregates.
pub struct Standing {
    source: Source,
    snapshot: Snapshot,
    /// It has the names of the snapshot. Its plans may be those of an earlier one.
    program: Arc<Program>,
    groups: Vec<Groups>,
}

/// What a program is compiled from, and the limits that it runs under.
struct Source {
    text: String,
    statement: Statement,
    options: QueryOptions,
    budget: Arc<Budget>,
}

impl Source {
    fn control(&self) -> Control {
        Control::new(
            self.budget.clone(),
            1,
            self.options.deadline,
            self.options.cancel.clone(),
        )
    }

    fn compile(&self, snapshot: &Snapshot, extent: Extent) -> Result<Arc<Program>> {
        let program = Program::compile(self, snapshot, extent);
        program
            .map(Arc::new)
            .map_err(|error| error.locate(&self.text))
    }

    /// `program`, if it can run on the snapshot as it is, and else one that can.
    fn fitted(&self, program: &Arc<Program>, snapshot: &Snapshot) -> Result<Arc<Program>> {
        match program.runs_on(snapshot) {
            true => Ok(program.clone()),
            false => self.compile(snapshot, Extent::Changes),
        }
    }
}

impl Standing {
    /// Gives the whole result at the snapshot. It fails as [`Unsupported`](crate::ErrorKind::Unsupported),
    /// before any row, if the query has a part that cannot be kept up to date.
    pub fn start(
        text: &str,
        snapshot: Snapshot,
        options: QueryOptions,
        emit: RowChanges<'_>,
    ) -> Result<Self, Error> {
        let statement = parse_query(text).map_err(|error| error.locate(text))?;
        let source = Source {
            text: text.to_owned(),
            statement,
            budget: options.control().budget,
            options,
        };
        let program = source.compile(&snapshot, Extent::Changes)?;
        let whole = source.compile(&snapshot, Extent::Whole)?;
        let mut groups = whole.new_groups(&source.budget);
        run(&source, &mut groups, None, (&whole, &snapshot), None, emit)?;
        Ok(Self {
            source,
            snapshot,
            program,
            groups,
        })
    }

    /// The name of each column.
    pub fn columns(&self) -> &[Name] {
        &self.program.columns
    }

    /// The snapshot that the result is at.
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// The bytes that it holds between steps. What it had reserved of shared memory beyond those may be given back.
    pub fn settle_memory(&self) -> usize {
        self.source.budget.settle()
    }

    /// Begins a step to a later snapshot of the same graph. It must be told of every change in between.
    pub fn step_to(&mut self, snapshot: Snapshot) -> Result<Step<'_>, Error> {
        let program = match self.program.has_names_of(&snapshot) {
            true => self.program.clone(),
            false => self.source.compile(&snapshot, Extent::Changes)?,
        };
        // Beyond an eighth of the graph, following the changes is no quicker than two whole runs.
        let most = ((snapshot.vertex_count() + snapshot.edge_count()) / 8).max(4096) as usize;
        let touched =
            (program.key_is_property == self.program.key_is_property).then(HashSet::default);
        Ok(Step {
            hold: self.source.budget.hold(),
            standing: self,
            snapshot,
            program,
            touched,
            most,
        })
    }
}

/// The changes between two snapshots, as far as they can matter to the query.
pub struct Step<'s> {
    standing: &'s mut Standing,
    snapshot: Snapshot,
    program: Arc<Program>,
    /// Each element with the index of a trigger that it has set off. `None` stands for the whole graph.
    touched: Option<HashSet<(usize, Element)>>,
    most: usize,
    hold: Hold,
}

impl Step<'_> {
    /// Notes what a commit did to a vertex: whether it existed and exists, and the labels and properties that changed.
    #[inline]
    pub fn vertex(
        &mut self,
        key: &VertexKey,
        existence: [bool; 2],
        labels: &[(LabelId, bool)],
        properties: &[PropertyChange],
    ) {
        for at in 0..self.program.triggers.len() {
            if self.program.triggers[at].is_set_off_by_vertex(existence, labels, properties) {
                self.touch(at, Element::Vertex(key.clone()));
            }
        }
    }

    /// Notes what a commit did to an edge.
    #[inline]
    pub fn edge(
        &mut self,
        ends: &[VertexKey; 2],
        change: &EdgeChange,
        properties: &[PropertyChange],
    ) {
        for at in 0..self.program.triggers.len() {
            if self.program.triggers[at].is_set_off_by_edge(change, properties) {
                self.touch(
                    at,
                    Element::Edge(ends.clone(), change.edge_type, change.rank),
                );
            }
        }
    }

    fn touch(&mut self, trigger: usize, element: Element) {
        if let Some(touched) = &mut self.touched
            && touched.insert((trigger, element))
            && (touched.len() > self.most || self.hold.add(TOUCHED_BYTES).is_err())
        {
            self.touch_everything();
        }
    }

    /// Takes all of the graph to have changed, for a caller that does not know what has.
    pub fn touch_everything(&mut self) {
        (self.touched, self.hold) = (None, self.standing.source.budget.hold());
    }

    /// Whether it needs to hear of no more changes.
    pub fn touches_everything(&self) -> bool {
        self.touched.is_none()
    }

    /// Gives the rows that differ, and moves the result to the new snapshot. After an error it is of no use.
    pub fn finish(self, emit: RowChanges<'_>) -> Result<(), Error> {
        let Self {
            standing,
            snapshot,
            mut program,
            touched,
            ..
        } = self;
        let (source, groups, old) = (&standing.source, &mut standing.groups, &standing.snapshot);
        match &touched {
            Some(touched) if touched.is_empty() => {}
            Some(touched) => {
                let before = source.fitted(&standing.program, old)?;
                program = source.fitted(&program, &snapshot)?;
                run(
                    source,
                    groups,
                    Some((&before, old)),
                    (&program, &snapshot),
                    Some(touched),
                    emit,
                )?;
            }
            None => {
                let (before, after) = (
                    source.compile(old, Extent::Whole)?,
                    source.compile(&snapshot, Extent::Whole)?,
                );
                run(
                    source,
                    groups,
                    Some((&before, old)),
                    (&after, &snapshot),
                    None,
                    emit,
                )?;
            }
        }
        (standing.snapshot, standing.program) = (snapshot, program);
        Ok(())
    }
}

/// Takes the rows of the touched bindings, or of all, out of the result as they were `before`, and puts them in as they are `after`.
fn run(
    source: &Source,
    groups: &mut [Groups],
    before: Option<(&Program, &Snapshot)>,
    after: (&Program, &Snapshot),
    touched: Option<&HashSet<(usize, Element)>>,
    emit: RowChanges<'_>,
) -> Result<()> {
    let control = source.control();
    let flowed = (|| {
        let states = Vec::from_iter(
            before
                .into_iter()
                .chain([after])
                .map(|(program, snapshot)| (program, View::of_snapshot(snapshot))),
        );
        let runs = states
            .iter()
            .map(|(program, view)| Run::new(&program.plan, view, &control, &program.parameters));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let side = |(at, run): (usize, _)| {
            Side::new(states[at].0, Run::context(run), at + 1 == runs.len())
        };
        let mut sides = Vec::from_iter(runs.iter().enumerate().map(side));
        Flow {
            groups,
            emit,
            hold: source.budget.hold(),
        }
        .run(&mut sides, touched)?;
        if control.has_read_the_clock() {
            return Err(support::refusal("a function that reads the clock"));
        }
        Ok(())
    })();
    flowed.map_err(|error| error.locate(&source.text))
}
