//! The live traffic example gives, at every snapshot, the route that a plain search does.

#[path = "../../cli/examples/traffic/city.rs"]
mod city;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use hubline_client::{Edge, EdgeFilter, Score, VertexKey};

use self::city::{City, length};
use crate::harness::{TestServer, test_data};

/// By Dijkstra's algorithm. The lengths are whole numbers.
fn cheapest(
    roads: &BTreeMap<VertexKey, Vec<Edge>>,
    from: &VertexKey,
    to: &VertexKey,
) -> Option<u64> {
    let (mut queue, mut settled) = (BTreeSet::from([(0, from)]), BTreeSet::new());
    while let Some((cost, place)) = queue.pop_first() {
        if place == to {
            return Some(cost);
        }
        if settled.insert(place) {
            let onward = roads.get(place).into_iter().flatten();
            queue.extend(onward.map(|road| (cost + length(road) as u64, &road.id.dst)));
        }
    }
    None
}

async fn commute(file: Option<PathBuf>) {
    let server = TestServer::start();
    let city = City::load(server.client().await.graph("roads"), file)
        .await
        .unwrap();
    let (mut costs, mut road_counts) = (BTreeSet::new(), BTreeSet::new());
    let checked = city.commute(6, async |snapshot, route| {
        let mut open = BTreeMap::<_, Vec<Edge>>::new();
        for road in snapshot
            .edges(&EdgeFilter::default())
            .await?
            .collect()
            .await?
        {
            if road.properties.get("congested") != Some(&true.into()) {
                open.entry(road.id.src.clone()).or_default().push(road);
            }
        }
        let mut cost = 0.0;
        for step in route.windows(2) {
            let roads = open[&step[0].vertex]
                .iter()
                .filter(|road| road.id.dst == step[1].vertex);
            cost += roads.map(length).fold(f64::INFINITY, f64::min);
            assert_eq!(step[1].score, Some(Score::Number(cost)));
        }
        let cost = route
            .last()
            .map(|end| (&route[0].vertex, &end.vertex, cost as u64));
        let expected = cheapest(&open, &city.home, &city.work);
        assert_eq!(cost, expected.map(|cost| (&city.home, &city.work, cost)));
        costs.insert(expected);
        road_counts.insert(snapshot.edge_count());
        Ok(())
    });
    checked.await.unwrap();
    assert!(
        costs.len() > 1 && road_counts.len() > 1,
        "{costs:?} {road_counts:?}"
    );
}

#[tokio::test]
async fn on_a_grid() {
    commute(None).await;
}

#[tokio::test]
async fn in_rome() {
    if let Some(data) = test_data("traffic::in_rome") {
        commute(Some(data.join("real/rome99.gr"))).await;
    }
}
