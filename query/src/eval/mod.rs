//! The evaluation of expressions on a row.

mod elements;

mod conversions;
mod functions;
mod iteration;
mod numbers;
mod operators;
mod parameters;
mod probe;
mod rounding;
mod sequences;
mod statistics;
mod time;
mod value_types;

use parameters::is_in_set;
use smallvec::SmallVec;

use crate::{
    error::Result,
    program::{Expr, Opcode},
    syntax::ast::{Comparison, Operator},
    value::{Number, Types, Val, compare, equals},
    view::Cx,
};

pub(crate) use elements::{entries_of, names_in};
pub(crate) use functions::{
    AS_KEY, AS_KEYS, HAS_NAMED_LABELS, HAS_SOME_LABEL, IS_EDGE, IS_VERTEX, all_functions,
    function_named,
};
pub(crate) use numbers::overflow;
pub(crate) use parameters::{bind, set_of};
pub(crate) use probe::values_in;
pub(crate) use sequences::IntegerRange;
pub(crate) use time::scale;

impl Expr {
    /// The value, if it is a number that is at hand. Most filters and aggregates need no more.
    #[inline(always)]
    pub fn quick_number(&self, cx: &Cx<'_>, row: &[Val]) -> Option<Number> {
        let value = match &self.op {
            Opcode::Slot(slot) => &row[*slot],
            Opcode::Const(value) => value,
            Opcode::Parameter(index) => &cx.parameters[*index].value,
            Opcode::Property(property) => match row[self.args[0].as_slot()?] {
                Val::Vertex(vertex) => return cx.recent.number(vertex, property.of_vertex?),
                _ => return None,
            },
            _ => return None,
        };
        match *value {
            Val::Int(number) => Some(Number::Int(number)),
            Val::Float(number) => Some(Number::Float(number)),
            _ => None,
        }
    }

    #[inline(always)]
    fn quick_comparison(&self, cx: &Cx<'_>, row: &[Val]) -> Option<bool> {
        let (Opcode::Operator(Operator::Compare(comparisons)), [a, b]) = (&self.op, &self.args[..])
        else {
            return None;
        };
        let ordering = match (a.quick_number(cx, row)?, b.quick_number(cx, row)?) {
            (Number::Int(a), Number::Int(b)) => a.cmp(&b),
            (Number::Float(a), Number::Float(b)) => a.partial_cmp(&b)?,
            _ => return None,
        };
        // A table of the orderings that pass, as a branch on the outcome would often be mispredicted.
        let passing = match comparisons[0] {
            Comparison::Less => 0b001,
            Comparison::Equal => 0b010,
            Comparison::LessOrEqual => 0b011,
            Comparison::Greater => 0b100,
            Comparison::NotEqual => 0b101,
            Comparison::GreaterOrEqual => 0b110,
        };
        Some(passing >> (ordering as i32 + 1) & 1 == 1)
    }

    /// The value of a constant or a parameter.
    #[inline]
    fn fixed_value<'v, 'p: 'v>(&'v self, cx: &Cx<'p>) -> Option<&'v Val> {
        match self.op {
            Opcode::Parameter(index) => Some(&cx.parameters[index].value),
            _ => self.as_const(),
        }
    }

    /// The row is mutable for the variables of comprehensions and subqueries.
    #[inline]
    pub fn eval(&self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Val> {
        let value = match &self.op {
            Opcode::Slot(slot) => row[*slot].clone(),
            Opcode::Const(value) => value.clone(),
            Opcode::Parameter(index) => cx.parameters[*index].value.clone(),
            // The commonest expression of all is spared the general way.
            Opcode::Property(property) if let Opcode::Slot(slot) = self.args[0].op => {
                elements::property(&row[slot], property, cx)
                    .map_err(|error| error.at(self.span.start))?
            }
            _ => self
                .compute(cx, row)
                .map_err(|error| error.at(self.span.start))?,
        };
        // Whoever takes a value may walk all of it, so it is paid for here, once for all operators.
        cx.tick_bytes(value.weight())?;
        Ok(value)
    }

    /// The value as a condition; `None` is null.
    #[inline]
    pub fn truth(&self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Option<bool>> {
        if let Some(truth) = self.quick_comparison(cx, row) {
            return cx.tick(2).map(|()| Some(truth));
        }
        match self.eval(cx, row)? {
            Val::Bool(flag) => Ok(Some(flag)),
            Val::Null => Ok(None),
            other => Err(other
                .mismatch("a condition", Types::BOOL)
                .at(self.span.start)),
        }
    }

    #[inline]
    pub fn holds(&self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<bool> {
        Ok(self.truth(cx, row)? == Some(true))
    }

    fn compute(&self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Val> {
        let args = &self.args[..];
        match &self.op {
            Opcode::Const(_) | Opcode::Parameter(_) | Opcode::Slot(_) => self.eval(cx, row),
            Opcode::Property(property) => elements::property(&args[0].eval(cx, row)?, property, cx),
            Opcode::HasLabel(label) => elements::has_label(&args[0].eval(cx, row)?, label, cx),
            Opcode::Operator(operator) => operate(operator, args, cx, row),
            Opcode::InSet(set) => Ok(is_in_set(&args[0].eval(cx, row)?, set)),
            Opcode::Call(function) => {
                let mut values = SmallVec::<[Val; 3]>::new();
                for arg in args {
                    values.push(arg.eval(cx, row)?);
                }
                function.call(&values, cx)
            }
            Opcode::Coalesce => {
                let mut values = args.iter().map(|arg| arg.eval(cx, row));
                let found = values.find(|value| !matches!(value, Ok(Val::Null)));
                found.unwrap_or(Ok(Val::Null))
            }
            Opcode::Iterate(iteration, slot) => {
                iteration::iterate(*iteration, *slot, args, cx, row)
            }
            Opcode::Reduce(accumulator, item) => {
                iteration::reduce(*accumulator, *item, args, cx, row)
            }
            Opcode::Subquery(index, result) => iteration::subquery(*index, *result, cx, row),
        }
    }
}

fn operate(operator: &Operator, args: &[Expr], cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Val> {
    match operator {
        Operator::And | Operator::Or => {
            let decisive = *operator == Operator::Or;
            let mut result = Some(!decisive);
            for arg in args {
                match arg.truth(cx, row)? {
                    Some(flag) if flag == decisive => return Ok(Val::Bool(decisive)),
                    Some(_) => {}
                    None => result = None,
                }
            }
            Ok(result.into())
        }
        Operator::Xor => {
            let mut result = Some(false);
            for arg in args {
                result = result.zip(arg.truth(cx, row)?).map(|(a, b)| a != b);
            }
            Ok(result.into())
        }
        Operator::Not => Ok(args[0].truth(cx, row)?.map(|flag| !flag).into()),
        Operator::Compare(comparisons) => compare_chain(comparisons, args, cx, row),
        Operator::Arithmetic(operators) => {
            let mut result = args[0].eval(cx, row)?;
            for (operator, arg) in operators.iter().zip(&args[1..]) {
                result = operators::arithmetic(&result, *operator, &arg.eval(cx, row)?, cx)?;
            }
            Ok(result)
        }
        Operator::In
            if let Opcode::Parameter(index) = args[1].op
                && let Some(set) = &cx.parameters[index].set =>
        {
            Ok(is_in_set(&args[0].eval(cx, row)?, set))
        }
        Operator::Case { subject } => case(*subject, args, cx, row),
        Operator::List => {
            let items = args.iter().map(|arg| arg.eval(cx, row));
            Val::list(items.collect::<Result<_>>()?, cx.budget())
        }
        Operator::MapProjection(keys) => elements::project(keys, args, cx, row),
        Operator::Map(keys) => {
            let entries = keys.iter().zip(args);
            let entries = entries.map(|(key, arg)| Ok((key.clone(), arg.eval(cx, row)?)));
            Val::map(entries.collect::<Result<_>>()?, cx.budget())
        }
        _ => {
            let mut values = SmallVec::<[Val; 3]>::new();
            for arg in args {
                values.push(arg.eval(cx, row)?);
            }
            operators::strict(operator, &values, cx)
        }
    }
}

/// `a < b <= c` is `a < b AND b <= c`.
fn compare_chain(
    comparisons: &[Comparison],
    args: &[Expr],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Val> {
    let mut left = args[0].eval(cx, row)?;
    // Cloning a constant string would make every thread write to its reference count.
    if let ([comparison], Some(right)) = (comparisons, args[1].fixed_value(cx)) {
        return Ok(compare(&left, *comparison, right).into());
    }
    let mut result = Some(true);
    for (comparison, arg) in comparisons.iter().zip(&args[1..]) {
        let right = arg.eval(cx, row)?;
        match compare(&left, *comparison, &right) {
            Some(false) => return Ok(Val::Bool(false)),
            Some(true) => {}
            None => result = None,
        }
        left = right;
    }
    Ok(result.into())
}

fn case(has_subject: bool, args: &[Expr], cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Val> {
    let subject = has_subject.then(|| args[0].eval(cx, row)).transpose()?;
    let (branches, otherwise) = args[usize::from(has_subject)..].as_chunks::<2>();
    for [when, then] in branches {
        let taken = match &subject {
            Some(subject) => equals(subject, &when.eval(cx, row)?) == Some(true),
            None => when.holds(cx, row)?,
        };
        if taken {
            return then.eval(cx, row);
        }
    }
    otherwise[0].eval(cx, row)
}
