//! The checking of quantified paths, such as `((a)-[r]->(b) WHERE a.x < b.x){1,3}`.

use hubline_txn::dense::TypeId;

use super::Checker;
use crate::{
    error::{Error, Result, quote},
    program::{Pattern, Repeated, Slot},
    syntax::ast::Match,
    value::Types,
};

type RepeatedWithTypes = (Box<Repeated<Pattern>>, Option<Vec<TypeId>>);

impl Checker<'_, '_> {
    /// Defines each variable within as the list of its values. Also returns the types of all its
    /// edges, of which `None` is any. It sees the variables from before `first_slot` alone.
    pub(super) fn repeated(
        &mut self,
        written: &Match,
        first_slot: Slot,
        may_introduce: bool,
    ) -> Result<RepeatedWithTypes> {
        let path = &written.paths[0];
        if path.hops.is_empty() || path.hops.iter().any(|(edge, _)| edge.length.is_some()) {
            let message = "a quantified path needs at least one edge, and none of variable length";
            return Err(Error::invalid(path.span.start, message));
        }
        let hops = path
            .hops
            .iter()
            .flat_map(|(edge, vertex)| [&edge.element, vertex]);
        let variables: Vec<_> = hops
            .chain([&path.start])
            .filter_map(|element| element.variable.as_ref())
            .collect();
        if let Some(known) = variables
            .iter()
            .find(|variable| self.scope.contains_key(&variable.name))
        {
            let message = format!(
                "the variable {} is already defined, and a quantified path would make it a list",
                quote(&known.name)
            );
            return Err(Error::invalid(known.span.start, message));
        }
        self.cx.tick(self.scope.len())?;
        let around = self.scope.clone();
        self.scope.retain(|_, variable| variable.slot < first_slot);
        let (matching, reads) =
            self.noting_reads(|checker| checker.pattern(written, may_introduce))?;
        let mut within = std::mem::replace(&mut self.scope, around);
        let mut lists = Vec::new();
        for variable in variables {
            if let Some(one) = within.remove(&variable.name) {
                lists.push((one.slot, self.declare(variable, Types::LIST)?));
            }
        }
        let edges = &matching.edges;
        let types: Option<Vec<_>> = edges.iter().map(|edge| edge.types.clone()).collect();
        let mut types = types.map(|each| each.concat());
        if let Some(types) = &mut types {
            types.sort_unstable();
            types.dedup();
        }
        let ends = [edges[0].from, edges[edges.len() - 1].to];
        let edges = edges.iter().map(|edge| edge.slot).collect();
        Ok((
            Box::new(Repeated {
                matching,
                ends,
                edges,
                lists,
                reads,
            }),
            types,
        ))
    }
}
