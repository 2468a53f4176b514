//! Each module uses only those that `lib.rs` declares before it.

#[path = "../../../tests/floors/mod.rs"]
mod checker;

#[test]
fn a_module_uses_only_those_above_it() {
    checker::assert_floors(|line| {
        let declared = line.trim_start_matches("pub ").strip_prefix("mod ")?;
        declared.strip_suffix(';')
    });
}
