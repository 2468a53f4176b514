//! The aggregates that need all their values at once. The checker turns each into one of these
//! functions over `collect`.

use super::{numbers::float, sequences::items};
use crate::{
    error::{Error, Result},
    value::{Types, Val, order},
    view::Cx,
};

fn numbers<'v>(list: &'v Val, cx: &mut Cx<'_>) -> Result<&'v [Val]> {
    cx.tick(4 * items(list).len())?;
    match items(list).iter().find(|item| item.as_f64().is_none()) {
        Some(other) => Err(other.mismatch("this aggregate", Types::NUMBER)),
        None => Ok(items(list)),
    }
}

/// The standard deviation, whose divisor is the number of values less `estimated`.
pub(super) fn deviation(list: &Val, estimated: usize, cx: &mut Cx<'_>) -> Result<Val> {
    let values = numbers(list, cx)?;
    if values.len() <= estimated {
        return Ok(Val::Float(0.0));
    }
    // Dividing by a power of two near the largest value is exact, and keeps the squares in range.
    let largest = values
        .iter()
        .map(|value| float(value).abs())
        .fold(f64::MIN_POSITIVE, f64::max);
    let scale = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
    // This is Welford's method, which never subtracts two large sums.
    let (mut mean, mut squares) = (0.0, 0.0);
    for (count, value) in (1u64..).zip(values) {
        let value = float(value) / scale;
        let distance = value - mean;
        mean += distance / count as f64;
        squares += distance * (value - mean);
    }
    Ok(Val::Float(
        (squares / (values.len() - estimated) as f64).sqrt() * scale,
    ))
}

/// The arguments are the values and the share. Unless `continuous`, the result is one of the values.
pub(super) fn percentile(args: &[Val], continuous: bool, cx: &mut Cx<'_>) -> Result<Val> {
    let (values, share) = (numbers(&args[0], cx)?, float(&args[1]));
    if !(0.0..=1.0).contains(&share) {
        return Err(Error::evaluation(format!(
            "a percentile must be from 0 to 1, not {share}"
        )));
    } else if values.is_empty() {
        return Ok(Val::Null);
    }
    let mut hold = cx.budget().hold();
    hold.set(values.len() * size_of::<&Val>())?;
    let mut values: Vec<&Val> = values.iter().collect();
    let count = values.len() as f64;
    let mut ranked = |rank: f64| {
        *values
            .select_nth_unstable_by(rank as usize, |a, b| order(a, b))
            .1
    };
    if !continuous {
        return Ok(ranked((share * count).ceil() - 1.0).clone());
    }
    let rank = share * (count - 1.0);
    let (below, above) = (float(ranked(rank.floor())), float(ranked(rank.ceil())));
    let between = below * (1.0 - rank.fract()) + above * rank.fract();
    Ok(Val::Float(if below == above { below } else { between }))
}
