//! The ranges of an index that a probe asks for.

use smallvec::{SmallVec, smallvec};

use crate::{
    error::Result,
    program::{Expr, Probe},
    value::{Types, Val},
    view::{Bounds, Cx},
};

/// The value, or with `many` the items of the list that it is.
pub(crate) fn values_in(value: &Val, many: bool) -> Result<&[Val]> {
    match value {
        Val::Null => Ok(&[]),
        Val::List(items) if many => Ok(items),
        _ if many => Err(value.mismatch("IN", Types::LIST)),
        _ => Ok(std::slice::from_ref(value)),
    }
}

impl Probe {
    /// There is one range, unless the probe is of a list or of null.
    pub fn ranges(&self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<SmallVec<[Bounds; 1]>> {
        Ok(match self {
            Self::Equal { value, many } => {
                let value = value.eval(cx, row)?;
                let values = values_in(&value, *many)?;
                cx.budget().admit(values.len() * size_of::<Bounds>())?;
                values
                    .iter()
                    .map(|item| [Some(item.clone()), Some(item.clone())])
                    .collect()
            }
            Self::Range([low, high]) => {
                let mut bound = |bound: &Option<Expr>| {
                    bound.as_ref().map(|expr| expr.eval(cx, row)).transpose()
                };
                smallvec![[bound(low)?, bound(high)?]]
            }
            Self::Prefix(prefix) => {
                let prefix = prefix.eval(cx, row)?;
                let high = prefix.as_str().and_then(after_prefix);
                smallvec![[Some(prefix), high.map(|text| Val::shared(text.into()))]]
            }
        })
    }
}

/// A string above every string that starts with `prefix`.
fn after_prefix(prefix: &str) -> Option<String> {
    let mut text = prefix.to_owned();
    let last = text.pop()?;
    text.push((last..=char::MAX).nth(1)?);
    Some(text)
}
