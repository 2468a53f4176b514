//! Each module uses only those above it in the table of the crate's documentation.

#[path = "../../../tests/floors/mod.rs"]
mod checker;

#[test]
fn a_module_uses_only_those_above_it() {
    checker::assert_floors(|line| line.strip_prefix("//! | `")?.split('`').next());
}
