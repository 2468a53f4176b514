//! A standing query, compiled for one snapshot: its cores, their triggers, and the stages that rows pass through.

use std::sync::Arc;

use hubline_model::{Name, Revision};
use hubline_txn::Snapshot;

use super::{
    Source,
    groups::Groups,
    reads,
    stages::{Action, Core, Extent, Stage, Stages},
    support::{self, each_clause, refusal},
    triggers::{Builder, Trigger},
};
use crate::{
    check::check,
    error::Result,
    eval::bind,
    memory::Budget,
    plan::plan_for_given_rows,
    program::{Aggregation, Checked, CheckedClause, Plan},
    syntax::ast::Mode,
    value::{ParameterValue, Val},
    view::{Cx, View},
};

pub(super) struct Program {
    pub columns: Vec<Name>,
    pub parameters: Vec<ParameterValue>,
    /// It has nothing but subqueries: those of the query, and one for each [`Action::Planned`].
    pub plan: Plan,
    pub cores: Vec<Core>,
    pub triggers: Vec<Trigger>,
    /// A stage passes its rows to one before it.
    pub stages: Vec<Stage>,
    /// The stage of each grouping, in the same order.
    pub groupings: Vec<usize>,
    /// Whether `_key` in a pattern means a property.
    pub key_is_property: bool,
    names: [usize; 4],
    /// The revision that the plans hold for, if there are any.
    planned_for: Option<Revision>,
}

fn names_of(snapshot: &Snapshot) -> [usize; 4] {
    let catalog = snapshot.dense().catalog();
    [
        catalog.labels(),
        catalog.edge_types(),
        catalog.vertex_properties(),
        catalog.edge_properties(),
    ]
    .map(<[Name]>::len)
}

impl Program {
    pub fn compile(source: &Source, snapshot: &Snapshot, extent: Extent) -> Result<Self> {
        if source.statement.mode != Mode::Run {
            return Err(refusal("EXPLAIN or PROFILE"));
        }
        let (view, control) = (View::of_snapshot(snapshot), source.control());
        let cx = &mut Cx::new(Some(&view), &control);
        let (checked, _) = check(
            &source.statement,
            &source.text,
            &source.options.procedures,
            cx,
        )?;
        support::check(&checked)?;
        let parameters = bind(&checked.parameters, &source.options.parameters, cx)?;
        let (reads, columns) = (reads::of(&checked), checked.columns.clone());
        let Stages {
            checked,
            stages,
            groupings,
            cores,
            ..
        } = Stages::of(checked, extent);

        let mut triggers = Vec::new();
        if extent == Extent::Changes {
            let mut with_parameters = Cx::new(Some(&view), &control);
            with_parameters.parameters = &parameters;
            let row = vec![Val::Null; checked.names.len()];
            let mut builder = Builder {
                reads: &reads,
                cx: &mut with_parameters,
                row,
                triggers,
            };
            add_triggers(&mut builder, &cores, &checked)?;
            triggers = builder.triggers;
        }
        Ok(Self {
            planned_for: (!checked.subqueries.is_empty()).then(|| snapshot.revision()),
            plan: plan_for_given_rows(checked, cx)?,
            key_is_property: snapshot.dense().catalog().vertex_property("_key").is_some(),
            names: names_of(snapshot),
            columns,
            parameters,
            cores,
            triggers,
            stages,
            groupings,
        })
    }

    /// Whether it knows every name of a snapshot of its graph.
    pub fn has_names_of(&self, snapshot: &Snapshot) -> bool {
        self.names == names_of(snapshot)
    }

    pub fn runs_on(&self, snapshot: &Snapshot) -> bool {
        self.has_names_of(snapshot)
            && self
                .planned_for
                .is_none_or(|revision| revision == snapshot.revision())
    }

    pub fn aggregation(&self, grouping: usize) -> &Aggregation {
        match &self.stages[self.groupings[grouping]].action {
            Action::Group(aggregation, _) => aggregation,
            _ => unreachable!("only the stage of a grouping is listed as one"),
        }
    }

    pub fn new_groups(&self, budget: &Arc<Budget>) -> Vec<Groups> {
        (0..self.groupings.len())
            .map(|grouping| Groups::new(self.aggregation(grouping), budget))
            .collect()
    }
}

/// Every pattern that is in no core has become a part of one of the subqueries by now.
fn add_triggers(builder: &mut Builder<'_, '_>, cores: &[Core], checked: &Checked) -> Result<()> {
    let mut dependents = Vec::new();
    each_clause(checked, &mut |clause| {
        if let CheckedClause::Match { pattern, .. } = clause {
            dependents.push(pattern.clone());
        }
    });
    cores
        .iter()
        .enumerate()
        .for_each(|(at, core)| builder.add_core(at, &core.shape));
    (0..dependents.len()).try_for_each(|index| builder.add_dependent(index, &dependents, cores))
}
