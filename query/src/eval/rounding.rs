//! `round`. With a precision it rounds the decimal digits that a float is written with, so that
//! 2.675 becomes 2.68 although the float nearest to it lies just below.

use super::numbers::float;
use crate::{
    error::{Error, Result, quote},
    value::Val,
    view::Cx,
};

/// A half rounds up, also below zero.
fn to_whole(number: f64) -> f64 {
    let floor = number.floor();
    if number - floor >= 0.5 {
        floor + 1.0
    } else {
        floor
    }
}

/// The arguments are the number, and perhaps the digits to keep after the point and the mode.
pub(super) fn round(args: &[Val], _: &mut Cx<'_>) -> Result<Val> {
    let number = float(&args[0]);
    // No float has digits beyond these places.
    let places = args.get(1).map_or(0.0, float).clamp(-400.0, 400.0) as i32;
    let mode = args.get(2).and_then(Val::as_str);
    if mode.is_none() && places == 0 {
        return Ok(Val::Float(to_whole(number)));
    }
    let (digits, exponent) = decimal(number);
    // A float has at most 17 digits, so dropping more than 20 is like dropping 20.
    let unit = 10u128.pow((-places - exponent).clamp(0, 20) as u32);
    let (kept, dropped) = (digits / unit, digits % unit);
    let half = (2 * dropped).cmp(&unit);
    let away_from_zero = match mode.unwrap_or("HALF_UP") {
        "UP" => true,
        "DOWN" => false,
        "CEILING" => number > 0.0,
        "FLOOR" => number < 0.0,
        "HALF_UP" => half.is_ge(),
        "HALF_DOWN" => half.is_gt(),
        "HALF_EVEN" => half.is_gt() || (half.is_eq() && kept % 2 == 1),
        other => {
            let modes = "UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN or HALF_EVEN";
            return Err(Error::evaluation(format!(
                "the mode of round() must be {modes}, not {}",
                quote(other)
            )));
        }
    };
    if dropped == 0 {
        return Ok(Val::Float(number));
    }
    let rounded = format!("{}e{}", kept + u128::from(away_from_zero), -places);
    Ok(Val::Float(
        rounded.parse().unwrap_or(f64::NAN).copysign(number) + 0.0,
    ))
}

/// The shortest digits of a float's size, and the power of ten of the last. No digits if it is not finite.
fn decimal(number: f64) -> (u128, i32) {
    let text = format!("{:e}", number.abs());
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    let digits = mantissa.replace('.', "");
    (
        digits.parse().unwrap_or(0),
        exponent.parse().unwrap_or(0) + 1 - digits.len() as i32,
    )
}
