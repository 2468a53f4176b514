//! Folders, and files that come in pairs.

use std::fs;

use hubline_formats::read::{Input, ReadOptions};

use crate::harness::{contains, load};

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    folder
}

#[test]
fn a_folder_is_loaded_without_its_paperwork() {
    let folder = folder(&[
        ("LICENSE.txt", "a b"),
        ("README.data", "a b"),
        (".hidden", "a b"),
        ("License.csv", "id\n5\n"),
        ("nodes.csv", "name,age\nann,4\n"),
        ("parts/_SUCCESS", "a b"),
        ("parts/part-0.csv", "1,2\n"),
    ]);
    let loaded = load([Input::path(folder.path())], ReadOptions::default()).unwrap();
    assert_eq!(loaded.text(), r#"(5 id=5); (ann age=4 name="ann"); 1>2"#);
    assert_eq!(loaded.report.passed_over.len(), 3);
}

#[test]
fn graphalytics_files_find_each_other() {
    let folder = folder(&[
        ("g.v", "1\n2\n3\n"),
        ("g.e", "1 2 0.5\n"),
        (
            "g.properties",
            "# directed = true\ngraph.g.directed = false\n",
        ),
        ("g-BFS", "1 0\n"),
    ]);
    let file = |name| Input::path(folder.path().join(name));
    for inputs in [
        vec![file("g.e")],
        vec![file("g.e"), file("g.v").of_vertices()],
        vec![file("")],
    ] {
        let loaded = load(inputs, ReadOptions::default()).unwrap();
        assert_eq!(
            (loaded.directed, &*loaded.text()),
            (false, "(1); (2); (3); 1>2 weight=0.5")
        );
    }
}

#[test]
fn a_list_of_vertices_may_hold_spaces() {
    let list = Input::bytes("cities.txt", "New York\nBoston\nNew Delhi\n").of_vertices();
    assert_eq!(
        load([list], ReadOptions::default()).unwrap().text(),
        "(Boston); (New Delhi); (New York)"
    );
}

#[test]
fn nothing_to_read_is_an_error() {
    let folder = folder(&[("README.md", "")]);
    for (name, cause) in [("", "no graph files"), ("missing.csv", "cannot read")] {
        let error = load(
            [Input::path(folder.path().join(name))],
            ReadOptions::default(),
        );
        contains(&error.unwrap_err().to_string(), &[name, cause]);
    }
}
