//! Checks that each module of a crate uses only those before it. The tests of several crates include this.

use std::{fs, path::Path};

fn code_in(path: &Path) -> String {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries
            .map(|entry| code_in(&entry.unwrap().path()))
            .collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let product = text.split("#[cfg(test)]").next().unwrap();
    assert!(
        !product.contains("super::super"),
        "{path:?} leaves its module by `super`"
    );
    let lines = product
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    lines.flat_map(|line| [line, "\n"]).collect()
}

/// The first name of each path that starts with `crate::`.
fn modules_used(code: &str) -> Vec<&str> {
    fn first_name(path: &str) -> &str {
        let mut names = path
            .trim_start()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        names.next().unwrap()
    }
    let mut used = Vec::new();
    for path in code.split("crate::").skip(1) {
        used.push(first_name(path));
        let mut depth = 0;
        for (at, c) in path.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match depth {
                0 => break,
                1 if c == '{' || c == ',' => used.push(first_name(&path[at + 1..])),
                _ => {}
            }
        }
    }
    used.retain(|name| !name.is_empty());
    used
}

#[test]
fn the_reader_of_imports_finds_every_module() {
    let code = "use crate::{a::{B, c}, d::E};\nlet x = crate::f::g();";
    assert_eq!(modules_used(code), ["a", "d", "f"]);
}

/// The module that an item of the crate's root is exported from, if it is one of the crate's own.
fn exporter<'a>(root: &'a str, item: &str) -> Option<&'a str> {
    let exports = root
        .lines()
        .filter_map(|line| line.strip_prefix("pub use "));
    let mut names = exports.map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_'));
    names
        .find(|names| names.clone().any(|name| name == item))?
        .next()
}

/// `floor` gives the module that a line of `lib.rs` names, for the lines that list them in order.
pub fn assert_floors(floor: fn(&str) -> Option<&str>) {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = fs::read_to_string(source.join("lib.rs")).unwrap();
    let floors: Vec<&str> = root.lines().filter_map(floor).collect();
    let mut faults = Vec::new();
    for entry in fs::read_dir(source).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name == "lib" {
            continue;
        }
        let floor = floors.iter().position(|floor| *floor == name);
        let floor = floor.unwrap_or_else(|| panic!("the list lacks `{name}`"));
        for used in modules_used(&code_in(&path)) {
            if !floors[..=floor].contains(&exporter(&root, used).unwrap_or(used)) {
                faults.push(format!("`{name}` uses `{used}`"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
