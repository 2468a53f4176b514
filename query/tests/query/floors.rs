//! Each module uses only those above it in the table of the crate's documentation.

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

#[test]
fn a_module_uses_only_those_above_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = fs::read_to_string(source.join("lib.rs")).unwrap();
    let rows = root.lines().filter_map(|line| line.strip_prefix("//! | `"));
    let floors: Vec<&str> = rows.map(|row| row.split('`').next().unwrap()).collect();
    for entry in fs::read_dir(source).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name == "lib" {
            continue;
        }
        let floor = floors.iter().position(|floor| *floor == name);
        let floor = floor.unwrap_or_else(|| panic!("the table lacks `{name}`"));
        for used in modules_used(&code_in(&path)) {
            assert!(floors[..=floor].contains(&used), "`{name}` uses `{used}`");
        }
    }
}
