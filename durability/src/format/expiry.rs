//! A rule of expiry.

use std::time::Duration;

use hubline_txn::{ExpiryRule, ExpiryTarget};

use super::bytes::{Cursor, Decoded, Put};

pub(crate) fn put(out: &mut Vec<u8>, rule: &ExpiryRule) {
    out.push(matches!(rule.target, ExpiryTarget::Type(_)).into());
    out.put_text(rule.target.name());
    out.put_text(&rule.property);
    out.push(rule.after.is_some().into());
    if let Some(after) = rule.after {
        out.put_varint(after.as_micros().try_into().unwrap_or(u64::MAX));
    }
}

pub(crate) fn decode(input: &mut Cursor) -> Decoded<ExpiryRule> {
    let target = match input.flag()? {
        true => ExpiryTarget::Type(input.text()?.into()),
        false => ExpiryTarget::Label(input.text()?.into()),
    };
    let property = input.text()?;
    let after = input.flag()?.then(|| input.varint()).transpose()?;
    Ok(ExpiryRule::new(
        target,
        property,
        after.map(Duration::from_micros),
    ))
}
