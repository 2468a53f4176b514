//! How the cells of a column are spelled, beyond their type.

use hubline_model::time::Zone;

use super::{DateOrder, amounts::Amount};

#[derive(Clone, Debug, Default)]
pub(super) struct Style {
    pub(super) order: Option<DateOrder>,
    /// The zone of a date-time that names none. Without it, that is UTC.
    pub(super) zone: Option<Zone>,
    /// Set for numbers with a currency sign or with separators of thousands.
    pub(super) amount: Option<Amount>,
    /// Whether keys such as `7.0` stand for integers.
    pub(super) whole_keys: bool,
}
