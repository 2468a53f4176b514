//! Conditions on the properties of one edge, for kernels that run on part of a graph.

use hubline_model::{Name, Value};
use smallvec::SmallVec;

use crate::{
    check::check_bare,
    error::{Error, Result},
    program::{Expr, Opcode},
    syntax::{
        ast::{Comparison, Operator},
        parse_expression,
    },
    value::{Val, compare},
    view::{Control, Cx},
};

/// A condition in the query language's expression syntax whose variables are property names.
///
/// ```
/// use hubline_model::Value;
/// use hubline_query::EdgePredicate;
///
/// let open = EdgePredicate::compile("congested = false AND weight < 500")?;
/// assert_eq!(open.properties(), ["congested".into(), "weight".into()]);
/// assert!(open.test(&[Some(Value::Bool(false)), Some(Value::Float(499.5))])?);
/// assert!(!open.test(&[None, Some(Value::Int(1))])?);
/// # Ok::<(), hubline_query::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct EdgePredicate {
    text: String,
    properties: Vec<Name>,
    slots: usize,
    expr: Expr,
    shortcut: Option<Shortcut>,
}

/// The usual conditions, which cannot fail and so need no row and no context.
#[derive(Clone, Debug)]
enum Shortcut {
    Compare(usize, Comparison, Val),
    IsNull(usize),
    Not(Box<Shortcut>),
    /// AND if the value that decides is false, OR if it is true.
    Junction(bool, Vec<Shortcut>),
}

impl EdgePredicate {
    /// Parses and checks a condition.
    pub fn compile(text: &str) -> Result<Self, Error> {
        let control = Control::for_one_edge();
        let checked = parse_expression(text)
            .and_then(|ast| check_bare(&ast, text, &mut Cx::new(None, &control)))
            .map_err(|error| error.locate(text))?;
        Ok(Self {
            text: text.to_owned(),
            properties: checked.properties,
            slots: checked.slots,
            shortcut: Shortcut::of(&checked.expr),
            expr: checked.expr,
        })
    }

    /// The properties that the condition reads, each once, in the order written.
    pub fn properties(&self) -> &[Name] {
        &self.properties
    }

    /// Whether the condition is true, rather than false or null, of an edge with these values of
    /// [`properties`](Self::properties). It fails as an expression in a query would, and also if
    /// one edge takes more than a few milliseconds' work.
    #[inline]
    pub fn test(&self, values: &[Option<Value>]) -> Result<bool, Error> {
        match self.shortcut.as_ref().and_then(|test| test.truth(values)) {
            Some(truth) => Ok(truth == Some(true)),
            None => self
                .evaluate(values)
                .map_err(|error| error.locate(&self.text)),
        }
    }

    fn evaluate(&self, values: &[Option<Value>]) -> Result<bool> {
        thread_local!(static CONTROL: Control = Control::for_one_edge());
        CONTROL.with(|control| {
            let mut cx = Cx::new(None, control);
            let mut row = SmallVec::<[Val; 4]>::from_elem(Val::Null, self.slots);
            for (cell, value) in row.iter_mut().zip(values) {
                *cell = Val::from_property(value.clone(), cx.budget())?;
            }
            self.expr.holds(&mut cx, &mut row)
        })
    }
}

impl Shortcut {
    fn of(expr: &Expr) -> Option<Self> {
        let Opcode::Operator(operator) = &expr.op else {
            return None;
        };
        Some(match (operator, &expr.args[..]) {
            (Operator::Compare(comparisons), [a, b]) => match a.as_slot() {
                Some(slot) => Self::Compare(slot, comparisons[0], b.as_const()?.clone()),
                None => Self::Compare(
                    b.as_slot()?,
                    comparisons[0].mirrored(),
                    a.as_const()?.clone(),
                ),
            },
            (Operator::IsNull, [a]) => Self::IsNull(a.as_slot()?),
            (Operator::IsNotNull, [a]) => Self::Not(Box::new(Self::IsNull(a.as_slot()?))),
            (Operator::Not, [a]) => Self::Not(Box::new(Self::of(a)?)),
            (Operator::And | Operator::Or, args) => {
                let tests = args.iter().map(Self::of).collect::<Option<_>>()?;
                Self::Junction(*operator == Operator::Or, tests)
            }
            _ => return None,
        })
    }

    /// The outer `None` leaves the edge to the general evaluator; the inner one is null.
    fn truth(&self, values: &[Option<Value>]) -> Option<Option<bool>> {
        Some(match self {
            Self::Compare(index, comparison, constant) => {
                let value = match values.get(*index)? {
                    None => return Some(None),
                    Some(Value::Bool(flag)) => Val::Bool(*flag),
                    Some(Value::Int(number)) => Val::Int(*number),
                    Some(Value::Float(number)) => Val::Float(*number),
                    Some(Value::String(text)) => Val::shared(text.clone()),
                    Some(_) => return None,
                };
                compare(&value, *comparison, constant)
            }
            Self::IsNull(index) => Some(values.get(*index)?.is_none()),
            Self::Not(test) => test.truth(values)?.map(|flag| !flag),
            Self::Junction(decisive, tests) => {
                let mut result = Some(!decisive);
                for test in tests {
                    match test.truth(values)? {
                        Some(flag) if flag == *decisive => return Some(Some(flag)),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                result
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn the_shortcut_agrees_with_the_evaluator() {
        let numbers = [1.into(), 1.0.into(), 2.5.into(), f64::NAN.into()];
        let others: [Value; 3] = [true.into(), "x".into(), vec![Value::Int(1)].into()];
        let values: Vec<_> = numbers
            .into_iter()
            .chain(others)
            .map(Some)
            .chain([None])
            .collect();
        for text in [
            "a = 1 AND b < 2",
            "NOT (2 > a OR b = 'x')",
            "NOT (a IS NULL AND b <> true) AND b IS NOT NULL",
            "a >= -1.5 OR NOT b = [1]",
        ] {
            let predicate = EdgePredicate::compile(text).unwrap();
            assert!(predicate.shortcut.is_some(), "{text}");
            for pair in values
                .iter()
                .flat_map(|a| values.iter().map(|b| [a.clone(), b.clone()]))
            {
                let expected = predicate.evaluate(&pair).unwrap();
                assert_eq!(
                    predicate.test(&pair).unwrap(),
                    expected,
                    "{text} on {pair:?}"
                );
            }
        }
    }

    #[test]
    fn any_expression_may_be_a_condition() {
        let predicate =
            EdgePredicate::compile("any(x IN tags WHERE x = kind) AND 10 / n > 1").unwrap();
        assert_eq!(
            predicate.properties(),
            ["tags".into(), "kind".into(), "n".into()]
        );
        let edge = |n: i64| {
            [
                Some(vec![Value::from("a")].into()),
                Some("a".into()),
                Some(n.into()),
            ]
        };
        assert!(predicate.test(&edge(5)).unwrap());
        assert!(!predicate.test(&edge(6)).unwrap());
        let error = predicate.test(&edge(0)).unwrap_err();
        assert_eq!(error.to_string(), "line 1, column 35: division by zero");
    }

    #[test]
    fn what_needs_a_graph_or_too_much_work_is_refused() {
        let refusal = |text| EdgePredicate::compile(text).unwrap_err().kind();
        assert_eq!(refusal("weight <"), ErrorKind::Syntax);
        assert_eq!(refusal("weight + 1"), ErrorKind::Invalid);
        assert_eq!(refusal("()-->()"), ErrorKind::Unsupported);
        let endless = "any(x IN range(1, 50000) WHERE any(y IN range(1, 50000) WHERE y < 0))";
        let error = EdgePredicate::compile(endless)
            .unwrap()
            .test(&[])
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitExceeded);
    }
}
