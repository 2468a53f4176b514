//! Arithmetic on numbers.

use crate::{
    error::{Error, Result},
    syntax::ast::Arithmetic,
    value::Val,
};

pub(crate) fn overflow() -> Error {
    Error::arithmetic("the result does not fit a 64-bit integer")
}

pub(super) fn integer(number: Option<i128>) -> Result<Val> {
    let number = number.and_then(|number| i64::try_from(number).ok());
    number.map(Val::Int).ok_or_else(overflow)
}

/// Both operands are numbers.
#[inline]
pub(super) fn apply(a: &Val, operator: Arithmetic, b: &Val) -> Result<Val> {
    let exact = |value: &Val| {
        value
            .whole_number()
            .filter(|_| !matches!(value, Val::Float(_)))
    };
    if let (Some(a), Some(b)) = (exact(a), exact(b)) {
        match operator {
            Arithmetic::Add => return integer(Some(a + b)),
            Arithmetic::Subtract => return integer(Some(a - b)),
            Arithmetic::Multiply => return integer(a.checked_mul(b)),
            Arithmetic::Divide | Arithmetic::Modulo if b == 0 => {
                return Err(Error::arithmetic("division by zero"));
            }
            Arithmetic::Divide => return integer(Some(a / b)),
            Arithmetic::Modulo => return integer(Some(a % b)),
            Arithmetic::Power => {}
        }
    }
    let (a, b) = (float(a), float(b));
    Ok(Val::Float(match operator {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide => a / b,
        Arithmetic::Modulo => a % b,
        Arithmetic::Power => a.powf(b),
    }))
}

pub(super) fn float(number: &Val) -> f64 {
    number.as_f64().unwrap_or(f64::NAN)
}

pub(super) fn abs(number: &Val) -> Result<Val> {
    match *number {
        Val::Int(number) => integer(Some(i128::from(number).abs())),
        Val::Float(number) => Ok(Val::Float(number.abs())),
        _ => Ok(number.clone()),
    }
}
