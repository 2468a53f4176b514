//! Public data sets load with no flags and give their known figures.

use crate::harness::{Run, TestServer, test_data};

/// The file, and its vertices, edges, largest weakly connected component and triangles.
const FIGURES: [(&str, [u64; 4]); 9] = [
    ("wiki-Vote.txt", [7_115, 103_689, 7_066, 608_389]),
    ("soc-sign-bitcoinotc.csv.gz", [5_881, 35_592, 5_875, 33_493]),
    ("out.opsahl-ucsocial", [1_899, 59_798, 1_893, 14_319]),
    ("karate.mtx", [34, 78, 34, 45]),
    ("west0067.mtx", [67, 294, 67, 120]),
    ("rome99.gr", [3_353, 8_868, 3_353, 132]),
    ("hep-th.graph", [8_361, 15_751, 5_835, 13_302]),
    ("air-routes", [3_749, 57_645, 3_742, 217_139]),
    ("ldbc-snb-sf0.003", [31_524, 49_680, 31_524, 11_796]),
];

fn sum_of_values(server: &TestServer, graph: &str, run: &[&str]) -> u64 {
    let csv = server.cli(["run", "--graph", graph]).args(run).run().ok();
    let value = |row: &str| row.rsplit(',').next().unwrap().parse::<u64>().unwrap();
    csv.lines().skip(1).map(value).sum()
}

#[tokio::test]
async fn every_real_file_gives_its_figures() {
    let Some(data) = test_data("every_real_file_gives_its_figures") else {
        return;
    };
    let server = TestServer::start();
    let client = server.client().await;
    for (file, figures) in FIGURES {
        let graph = file.replace('.', "-");
        let loaded = server
            .cli(["load", "--graph", &graph])
            .arg(data.join("real").join(file))
            .run();
        assert!(!loaded.stderr.contains("note:"), "{}", loaded.stderr);
        loaded.ok();
        let counts = client.graph(&graph).stats().await.unwrap().graph;
        let largest = sum_of_values(&server, &graph, &["wcc", "--top", "1"]);
        let triangles = sum_of_values(&server, &graph, &["triangles"]) / 3;
        assert_eq!(
            [counts.vertices, counts.edges, largest, triangles],
            figures,
            "{file}"
        );
        assert_eq!(
            counts.options.directed,
            !matches!(file, "karate.mtx" | "hep-th.graph")
        );
    }
    assert_eq!(
        sum_of_values(&server, "wiki-Vote-txt", &["scc", "--top", "1"]),
        1_300
    );

    let airports = client
        .graph("air-routes")
        .vertices(Some("airport"))
        .await
        .unwrap();
    let airports = airports.collect().await.unwrap();
    for code in ["NAN", "INF"] {
        assert!(
            airports
                .iter()
                .any(|airport| airport.properties["code"] == code.into())
        );
    }
    let social = client.graph("ldbc-snb-sf0-003");
    let person = social
        .vertex("Person:19791209299968")
        .await
        .unwrap()
        .unwrap();
    assert_eq!(
        (&*person.labels[0], &person.properties["id"]),
        ("Person", &19_791_209_299_968_i64.into())
    );
    assert!(
        social
            .schema()
            .await
            .unwrap()
            .edge_types
            .iter()
            .any(|it| &*it.name == "knows")
    );
}
