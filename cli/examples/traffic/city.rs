//! A road network on a server, a feed of traffic reports, and a commuter who asks the way.

use std::{ops::ControlFlow, path::PathBuf};

use anyhow::{Context, Result};
use hubline_client::{
    Analysis, Batch, Edge, EdgeFilter, Graph, GraphOptions, LoadOptions, Op, ScoreRow, Snapshot,
    VertexKey,
};
use hubline_formats::{generate::Generator, read};
use tokio::sync::watch;

/// A road that nobody has reported on has no `congested` property.
const UNCONGESTED: &str = "congested IS NULL OR congested = false";
const REPORTS_PER_ROUTE: u64 = 1000;
const REPORTS_PER_NEW_ROAD: u64 = 200;

pub struct City {
    graph: Graph,
    /// As they were loaded, sorted by their start.
    roads: Vec<Edge>,
    pub home: VertexKey,
    pub work: VertexKey,
}

impl City {
    /// Loads the roads of `file`, or a grid. Home is the busiest junction, and work is further
    /// from it than nine in ten of the others.
    pub async fn load(graph: Graph, file: Option<PathBuf>) -> Result<Self> {
        let mut options = LoadOptions::default();
        options.create = Some(GraphOptions::directed());
        graph.load(&options, batches(file)?).await?;

        let mut roads = graph.edges(&EdgeFilter::default()).await?.collect().await?;
        roads.sort();
        let busiest = graph
            .run(&Analysis::new("degree").top(1))
            .await?
            .next()
            .await?;
        let home = busiest.context("there are no roads")?.vertex;
        let nearest_first = Analysis::new("sssp").source(&home).top(u64::MAX);
        let mut places = graph.run(&nearest_first).await?.collect().await?;
        let work = places.swap_remove(places.len() * 9 / 10).vertex;
        Ok(Self {
            graph,
            roads,
            home,
            work,
        })
    }

    /// Asks for the best route `times` times while the reports stream in. Each route is shown with
    /// the snapshot that it was found on, and has no rows if every way is congested.
    pub async fn commute(
        &self,
        times: u64,
        mut show: impl AsyncFnMut(&Snapshot, &[ScoreRow]) -> Result<()>,
    ) -> Result<()> {
        let (mut sender, mut receiver) = self.graph.write_stream().await?;
        let (committed, mut news) = watch::channel(0);
        let (asked, mut demand) = watch::channel(0);
        let feed = async move {
            let mut random = fastrand::Rng::with_seed(1);
            for number in 0..(times + 1) * REPORTS_PER_ROUTE {
                // The feed stays a little ahead of the commuter, however fast the machine is.
                demand
                    .wait_for(|asked| number < (asked + 2) * REPORTS_PER_ROUTE)
                    .await?;
                sender.send(&[self.report(number, &mut random)]).await?;
            }
            anyhow::Ok(())
        };
        let acknowledgements = async {
            while let Some(outcome) = receiver.next().await? {
                outcome?;
                committed.send_modify(|count| *count += 1);
            }
            anyhow::Ok(())
        };
        let commuter = async {
            let question = Analysis::new("path").source(&self.home).target(&self.work);
            let question = question.condition(UNCONGESTED);
            for time in 1..=times {
                news.wait_for(|&count| count >= time * REPORTS_PER_ROUTE)
                    .await?;
                asked.send_replace(time);
                let snapshot = self.graph.snapshot().await?;
                let route = snapshot.run(&question).await?.collect().await?;
                show(&snapshot, &route).await?;
                snapshot.release().await?;
            }
            anyhow::Ok(())
        };
        tokio::try_join!(feed, acknowledgements, commuter).map(drop)
    }

    /// Mostly news of one road; now and then a new one, which cuts the corner of two.
    fn report(&self, number: u64, random: &mut fastrand::Rng) -> Op {
        let road = &self.roads[random.usize(..self.roads.len())];
        let onward = &self.roads[self.roads.partition_point(|next| next.id.src < road.id.dst)..];
        let mut onward = onward.iter().take_while(|next| next.id.src == road.id.dst);
        match onward.find(|next| next.id.dst != road.id.src) {
            Some(next) if number.is_multiple_of(REPORTS_PER_NEW_ROAD) => {
                let weight = (0.7 * (length(road) + length(next))) as i64;
                Op::append_edge((&road.id.src, &next.id.dst)).with("weight", weight)
            }
            _ => Op::put_edge(road.id.clone()).with("congested", random.u8(..100) < 8),
        }
    }
}

pub fn length(road: &Edge) -> f64 {
    (road
        .properties
        .get("weight")
        .and_then(|weight| weight.as_f64()))
    .unwrap_or(1.0)
}

fn batches(file: Option<PathBuf>) -> Result<Vec<Batch>> {
    let Some(file) = file else {
        let grid = Generator::grid(40, 40).directed(true).generate()?;
        return Ok(grid.batches(100_000).collect());
    };
    let mut reader = read::Reader::open([read::Input::path(file)], read::ReadOptions::default())?;
    loop {
        let mut batches = Vec::new();
        let pass = reader.read(|batch| {
            batches.push(batch);
            ControlFlow::Continue(())
        })?;
        if let read::Pass::Done(_) = pass {
            return Ok(batches);
        }
    }
}
