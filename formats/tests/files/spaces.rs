//! Id spaces, and loads of several tables.

use hubline_formats::read::Input;
use hubline_model::{PropertyCount, Schema, ValueType};

use crate::harness::{Loaded, contains, flags, inputs, load, read, readings};

const USERS: (&str, &str) = ("users.csv", "id,name\n1,Ann\n2,Bob\n");
const BOOKS: (&str, &str) = ("books.csv", "id,title\n1,Dunes\n5,Rivers\n");

#[track_caller]
fn all(files: &[(&str, &str)], told: &str) -> Loaded {
    load(inputs(files), flags(told)).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn ids_of_two_kinds_get_spaces_only_if_they_collide() {
    let far: String = (10..3000)
        .map(|at| format!("{at},{}\n", at + 5000))
        .collect();
    let late = all(&[("r.csv", &format!("user_id,book_id\n{far}1,10\n"))], "");
    assert_eq!(late.edges[0].id.dst, "Book:10".into());
    contains(&late.notes(), &["\"10\"", "--one-id-space"]);
    assert_eq!(read("r.csv", "user_id,book_id\n1,2\n").text(), "1>2");
    assert_eq!(
        read("r.csv", "user_id,friend_id\n1,2\n2,1\n").text(),
        "1>2; 2>1"
    );
    assert_eq!(
        all(&[("r.csv", "user_id,book_id\n1,1\n")], "one-id-space").text(),
        "1>1"
    );
    assert_eq!(
        read("r.jsonl", r#"{"userId":1,"bookId":1}"#).keys(),
        "(Book:1); (User:1); User:1>Book:1"
    );
}

#[test]
fn flags_put_the_ends_in_spaces() {
    let loaded = all(
        &[("r.txt", "1 1\n1 2\n")],
        "source-space=User target-space=Book",
    );
    let expected =
        "(Book:1:Book id=1); (Book:2:Book id=2); (User:1:User id=1); User:1>Book:1; User:1>Book:2";
    assert_eq!(loaded.text(), expected);
    let joined = all(
        &[USERS, ("r.txt", "1 1\n")],
        "source-space=User target-space=Book",
    );
    assert_eq!(joined.keys(), "(Book:1); (User:1); (User:2); User:1>Book:1");
    let missing = load(inputs(&[USERS]), flags("id-space=user.csv=User")).unwrap_err();
    contains(&missing.to_string(), &["user.csv", "not among"]);
}

#[test]
fn ends_find_their_tables_by_name_by_file_or_by_value() {
    for (file, expected) in [
        (
            ("loans.csv", "book_id,user_id\n1,2\n"),
            "Book:1>User:2:loans",
        ),
        (
            ("user_read_book.csv", "from,to\n1,1\n"),
            "Users:1>Books:1:read",
        ),
        (("edges.csv", "from,to\n2,5\n"), "Users:2>Books:5"),
    ] {
        let loaded = all(&[USERS, BOOKS, file], "");
        assert_eq!(
            (loaded.vertices.len(), loaded.text().rsplit("; ").next()),
            (4, Some(expected))
        );
    }
    let stranger = all(&[USERS, BOOKS, ("r.csv", "user_id,book_id\n9,1\n")], "");
    contains(&stranger.notes(), &["1 vertex", "User:9"]);
}

#[test]
fn tables_that_do_not_collide_load_as_one_space() {
    let loaded = all(
        &[
            USERS,
            ("books.csv", "id,title\n7,Dunes\n"),
            ("r.csv", "user_id,book_id\n1,7\n"),
        ],
        "",
    );
    assert_eq!(loaded.keys(), "(1); (2); (7); 1>7");
    let parts = all(
        &[("nodes1.csv", "id,a\n1,5\n"), ("nodes2.csv", "id,b\n1,6\n")],
        "",
    );
    contains(&parts.notes(), &["repeat a key of nodes1.csv"]);
}

#[test]
fn a_collision_that_names_do_not_explain_is_refused() {
    let keys =
        |files: &[(&str, &str)]| readings(files).iter().map(Loaded::keys).collect::<Vec<_>>();
    assert_eq!(
        keys(&[("r.csv", "lamp_id,room_id\n1,1\n")]),
        ["(Lamp:1); (Room:1); Lamp:1>Room:1", "1>1"]
    );
    assert_eq!(
        keys(&[("lamps.csv", "id,w\n1,5\n"), ("rooms.csv", "id,m\n1,6\n")]),
        ["(Lamps:1); (Rooms:1)", "(1); (1)"]
    );
    let ends = keys(&[USERS, BOOKS, ("edges.csv", "from,to\n2,1\n")]);
    let ends: Vec<_> = ends
        .iter()
        .filter_map(|it| it.rsplit("; ").next())
        .collect();
    assert_eq!(ends, ["Users:2>Books:1", "Users:2>Users:1", "2>1"]);
}

#[test]
fn labelled_groups_are_spaces_and_share_a_header() {
    let labelled = |name: &str, text: &str| {
        Input::bytes(name, text).labelled(["Person".into(), "Member".into()])
    };
    let files = [
        labelled("a.csv", "m_id;name\n1;Ann\n"),
        labelled("b.csv", "2;Bob\n").continuing(),
        labelled("c.csv", "m_id;name\n3;Cy\n").continuing(),
        Input::bytes("k.csv", "src,dst\n1,2\n").of_edges(Some("KNOWS".into())),
    ];
    let loaded = load(files, flags("")).unwrap();
    assert_eq!(
        loaded.keys(),
        "(Person:1); (Person:2); (Person:3); Person:1>Person:2"
    );
    contains(
        &loaded.text(),
        &[
            r#"(Person:2:Member:Person id=2 m_id=2 name="Bob")"#,
            "Person:2:KNOWS",
        ],
    );
    let marked = load([labelled("a.csv", ":ID\n1\n")], flags("")).unwrap();
    assert_eq!(marked.text(), "(1:Member:Person)");
}

#[test]
fn the_files_of_neo4j_admin_find_their_headers() {
    let loaded = all(
        &[
            ("cast_header.csv", "code:ID(P){label:Actor}|name\n"),
            ("cast_part1.csv", "7|Ann\n"),
            ("cast_part2.csv", "8|Bob\n"),
            ("met-header.csv", ":START_ID(P)|:END_ID(P)\n"),
            ("met.csv", "7|8\n"),
        ],
        "",
    );
    let expected = r#"(P:7:Actor code=7 name="Ann"); (P:8:Actor code=8 name="Bob"); P:7>P:8:met"#;
    assert_eq!((&*loaded.text(), &*loaded.notes()), (expected, ""));
}

#[test]
fn keys_that_do_not_fit_the_graph_are_left_out_of_its_property() {
    for (told, expected) in [
        ("", "(7 id=7 n=1); (x n=2)"),
        ("id-space=S", "(S:7:S id=7 n=1); (S:x:S n=2)"),
    ] {
        let (mut options, mut schema) = (flags(told), Schema::default());
        schema
            .vertex_properties
            .push(PropertyCount::new("id", ValueType::Int, 1));
        options.join_graph(true, schema);
        let loaded = load(inputs(&[("v.csv", "id,n\n7,1\nx,2\n")]), options).unwrap();
        assert_eq!(loaded.text(), expected);
        contains(&loaded.notes(), &["\"id\" as int"]);
    }
}

#[test]
fn a_space_that_no_table_has_is_told() {
    let loaded = all(
        &[
            ("City.csv", "id:ID(City)\n1\n"),
            ("r.csv", ":START_ID(City),:END_ID(Ctiy)\n1,2\n1,3\n1,2\n"),
        ],
        "",
    );
    contains(&loaded.notes(), &["\"Ctiy\"", "2 vertices"]);
}

#[test]
fn a_named_column_counts_for_the_files_that_have_it() {
    let files = [
        ("a.csv", "x,who,whom\n0.5,1,2\n"),
        ("b.csv", "src,dst\n3,4\n"),
        USERS,
    ];
    assert_eq!(
        all(&files, "source-column=who target-column=whom").keys(),
        "(1); (2); 1>2; 3>4"
    );
    let error = load(inputs(&files[1..]), flags("type-column=kind")).unwrap_err();
    contains(&error.to_string(), &["--type-column \"kind\""]);
}
