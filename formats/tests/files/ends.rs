//! Which columns are the ends or the key: by their names, by their values, or by asking.

use crate::harness::{contains, read, readings};

/// The keys of the rows, without their properties.
#[track_caller]
fn keys(name: &str, text: &str) -> String {
    read(name, text).keys()
}

#[test]
fn names_are_understood_wherever_the_columns_stand() {
    for (header, expected) in [
        ("hour,kind,nameOrig,nameDest", "a>b"),
        ("hour,kind,bene_acct,orig_acct", "b>a"),
        ("hour,kind,srcip,dstip", "a>b"),
        ("hour,kind,SENDER_ACCOUNT_ID,RECEIVER_ACCOUNT_ID", "a>b"),
        ("hour,kind,start_station_id,end_station_id", "a>b"),
        ("hour,kind,debtor,creditor", "a>b"),
        ("hour,kind,followee,follower", "b>a"),
        ("id,kind,user1,user2", "a>b"),
        ("id,kind,buyer,seller", "a>b"),
        ("from_bank,to_bank,account,account", "a>b"),
        ("From Bank,To Bank,Account,Account.1", "a>b"),
    ] {
        assert_eq!(
            keys("g.csv", &format!("{header}\n7,x,a,b\n")),
            expected,
            "{header}"
        );
    }
}

#[test]
fn an_id_does_not_make_payments_vertices() {
    let payments = "{\"id\":1,\"payee\":\"b\",\"payer\":\"a\",\"amount\":5}\n{\"id\":2,\"payer\":\"b\",\"payee\":\"c\",\"amount\":6}";
    assert_eq!(
        read("p.jsonl", payments).text(),
        "a>b amount=5 id=1; b>c amount=6 id=2"
    );
    assert_eq!(
        keys("g.csv", "id,member_id,mentor_id\n1,7,8\n2,8,9\n"),
        "7>8; 8>9"
    );
    assert_eq!(
        keys(
            "tx.csv",
            "TX_ID,ACCOUNT_ID,OTHER_ACCOUNT_NUM\n7,7,8\n8,8,7\n"
        ),
        "7>8; 8>7"
    );
    assert_eq!(
        keys("g.csv", "txn_id,card_id,shop_id\n1,7,20\n2,8,21\n"),
        "7>20; 8>21"
    );
}

#[test]
fn tables_of_vertices_stay_that() {
    for (name, text) in [
        ("g.csv", "id,name,city_id,firm_id\n1,Ann,7,8\n2,Bob,8,9\n"),
        ("g.csv", "id,name,phone1,phone2\n1,Ann,7,8\n2,Bob,8,9\n"),
        ("g.csv", "id,start_page,end_page\n1,7,8\n2,8,9\n"),
        (
            "g.csv",
            "id,from,to\n1,2024-01-02,2024-02-03\n2,2024-03-04,2024-05-06\n",
        ),
        (
            "g.csv",
            "movieId,title,genres\n1,Dunes,Drama\n2,Rivers,Drama\n",
        ),
        (
            "Account.csv",
            "accountId,opened\n1,2024-01-02\n2,2024-01-03\n",
        ),
        (
            "orders.csv",
            "order_id,customer_id,placed,total\n1,7,2024-01-02,5\n2,7,2024-01-03,6\n",
        ),
    ] {
        assert_eq!(keys(name, text), "(1); (2)", "{text}");
    }
}

#[test]
fn the_key_stays_readable_under_its_name() {
    assert_eq!(
        read("v.csv", "id,name\n1,Ann\n").text(),
        r#"(1 id=1 name="Ann")"#
    );
    assert_eq!(
        read("v.csv", "key,n\n1.10,5\n1.1,6\n").text(),
        r#"(1.1 key="1.1" n=6); (1.10 key="1.10" n=5)"#
    );
    assert_eq!(
        read("v.jsonl", r#"{"id":1,"name":"Ann"}"#).text(),
        r#"(1 id=1 name="Ann")"#
    );
    contains(
        &read("v.csv", "id,n\n1,5\n1,6\n").notes(),
        &["1 row(s) repeat a key", "\"1\""],
    );
}

#[test]
fn values_decide_where_names_do_not() {
    let triples = read(
        "g",
        "oslo\tin\tnorway\nbergen\tin\tnorway\noslo\tnear\tbergen\n",
    );
    assert_eq!(
        triples.text(),
        "bergen>norway:in; oslo>bergen:near; oslo>norway:in"
    );
    assert_eq!(
        read("g.csv", "subject,predicate,object\na,p,b\n").text(),
        "a>b:p"
    );
    assert_eq!(
        keys("g", "a p b\nb q a\na r b\nb s b\n"),
        "a>b; a>b; b>a; b>b"
    );
    let legs = read("g", "AB,1,x,y\nAB,1,y,z\nCD,2,z,x\n");
    assert_eq!(legs.keys(), "x>y; y>z; z>x");
    contains(&legs.notes(), &["share their ids", "column 3 to column 4"]);
    assert_eq!(keys("g", "2024-01-02,x,y\n2024-01-03,y,z\n"), "x>y; y>z");
}

#[test]
fn plain_edge_lists_are_not_second_guessed() {
    for (text, expected) in [
        ("0 5 1\n0 6 0\n0 7 5\n0 8 6\n", "0>5; 0>6; 0>7; 0>8"),
        ("ann bob likes\nbob cy likes\n", "ann>bob; bob>cy"),
        ("ann tea 5\nbob tea 3\n", "ann>tea; bob>tea"),
        ("user1,user2\nuser3,user4\n", "user1>user2; user3>user4"),
        (
            "actor,film,role\nann,dunes,x\nbob,dunes,y\n",
            "ann>dunes; bob>dunes",
        ),
        ("origin_code,origin_id,dest_code,dest_id\nx,1,y,2\n", "1>2"),
        (
            "from_code,from_no,to_code,to_no\nx,1,y,2\ny,2,z,3\n",
            "x>y; y>z",
        ),
    ] {
        assert_eq!(keys("g", text), expected, "{text}");
    }
}

#[test]
fn a_header_is_found_without_numbers_or_behind_a_hash() {
    assert_eq!(keys("g.csv", "GeneA,GeneB\nTP53,MDM2\n"), "TP53>MDM2");
    assert_eq!(keys("g.csv", "person,friend\nann,bob\n"), "ann>bob");
    for text in [
        "#node1\tnode2\tscore\na\tb\t0.5\n",
        "# protein1 protein2 score\na b 0.5\n",
        "#bait,prey,score\na,b,0.5\n",
    ] {
        assert_eq!(read("g", text).text(), "a>b score=0.5", "{text}");
    }
    assert_eq!(
        read("g", "# my small graph\n1 2 5\n").text(),
        "1>2 weight=5"
    );
}

#[test]
fn doubt_is_refused_with_options_that_work() {
    let ring: String = (0..30)
        .map(|at| format!("n{at},n{}\n", (at + 1) % 30))
        .collect();
    let found = readings(&[("g.csv", &format!("wer,wen\n{ring}"))]);
    assert_eq!(
        found.iter().map(|it| it.edges.len()).collect::<Vec<_>>(),
        [30, 31]
    );
    for (text, expected) in [
        (
            "name,age\nann,4\nbob,5\n",
            &["(ann); (bob)", "ann>4; bob>5"][..],
        ),
        ("id,team1,team2\n1,x,y\n2,y,z\n", &["x>y; y>z", "(1); (2)"]),
        ("p,q,x,y\nr,s,y,z\n", &["x>y; y>z", "p>q; r>s"]),
        (
            "0,1,1\n0,0,1\n1,0,1\n",
            &["(0); (1); (2); 0>1; 0>2; 1>2; 2>0; 2>2", "0>0; 0>1; 1>0"],
        ),
        ("a -> b\n", &["a>b"]),
        ("iata,name\nOSL,Oslo\n", &["(OSL)", "OSL>Oslo"]),
        (
            ",p,q,r\nx,1,0,0\ny,0,0,1\n",
            &[
                "(column:p); (column:q); (column:r); (row:x); (row:y); row:x>column:p; row:y>column:r",
                "(x); (y)",
            ],
        ),
        ("a,in,p\nb,in,q\n", &["a>p; b>q", "a>in; b>in"]),
    ] {
        let found: Vec<String> = readings(&[("g", text)])
            .iter()
            .map(|it| it.keys())
            .collect();
        assert_eq!(found, expected, "{text}");
    }
}
