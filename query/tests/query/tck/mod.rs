//! openCypher's Technology Compatibility Kit, read from `$HUBLINE_TEST_DATA/tck`.
//!
//! Every case must pass, but for those in `failing.txt`, which must fail. So that list can only
//! shrink. Results, side effects, and the class and the phase of errors are compared.

mod feature;
mod notation;
mod scenario;

use std::{
    collections::BTreeSet,
    env, fs,
    io::{self, Write},
    panic::catch_unwind,
    path::{Path, PathBuf},
};

use feature::Case;

/// The cases in the release of the kit that the list of failures is for.
const CASES: usize = 3897;

fn cases_in(path: &Path) -> Vec<Case> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries
            .flat_map(|entry| cases_in(&entry.unwrap().path()))
            .collect();
    }
    let name = path.file_name().unwrap().to_str().unwrap();
    name.strip_suffix(".feature").map_or(Vec::new(), |name| {
        feature::cases(name, &fs::read_to_string(path).unwrap())
    })
}

/// In the file, a reason is followed by the cases that it explains, each indented.
fn listed_failures() -> BTreeSet<&'static str> {
    let groups = include_str!("failing.txt").split("\n\n");
    let cases = groups.flat_map(|group| {
        assert!(!group.starts_with(' '), "these have no reason: {group}");
        group.lines().filter_map(|line| line.strip_prefix("    "))
    });
    cases.collect()
}

#[test]
fn every_case_passes_but_those_that_are_listed() {
    let Some(data) = env::var_os("HUBLINE_TEST_DATA") else {
        assert!(
            env::var_os("HUBLINE_NO_SKIPS").is_none(),
            "the TCK may not be skipped, and HUBLINE_TEST_DATA is not set"
        );
        // Not `eprintln!`, which the test runner hides.
        let _ = writeln!(
            io::stderr(),
            "skipped the TCK: HUBLINE_TEST_DATA is not set"
        );
        return;
    };
    let folder = PathBuf::from(data).join("tck");
    let (cases, mut listed) = (cases_in(&folder.join("features")), listed_failures());
    assert_eq!(cases.len(), CASES);
    let mut surprises = Vec::new();
    for case in &cases {
        let verdict = catch_unwind(|| scenario::run(case, &folder));
        match (verdict, listed.remove(case.name.as_str())) {
            (Err(_), _) => surprises.push(format!("{} panics", case.name)),
            (Ok(Ok(())), true) => {
                surprises.push(format!("{} passes: take it off the list", case.name))
            }
            (Ok(Err(how)), false) => surprises.push(format!("{} fails: {how:.400}", case.name)),
            _ => {}
        }
    }
    surprises.extend(
        listed
            .iter()
            .map(|name| format!("{name} is listed, and is no case")),
    );
    surprises.sort();
    assert!(
        surprises.is_empty(),
        "{} surprises:\n{}",
        surprises.len(),
        surprises.join("\n")
    );
}
