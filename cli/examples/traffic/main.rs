//! Live traffic: the best uncongested route, asked for again and again while the roads change.
//!
//! ```text
//! cargo run --release --example traffic                # on a generated grid
//! cargo run --release --example traffic -- rome99.gr   # on any road network that has weights
//! ```

mod city;

use std::{env, path::PathBuf};

use anyhow::Result;
use hubline_client::{Client, Score};
use hubline_server::{Config, Database, Server};

use crate::city::City;

#[tokio::main]
async fn main() -> Result<()> {
    let server = Server::start(Database::in_memory(), Config::default()).await?;
    let client = Client::connect(&server.address().to_string()).await?;
    let file = env::args_os().nth(1).map(PathBuf::from);
    let city = City::load(client.graph("roads"), file).await?;
    println!("from {} to {}:", city.home, city.work);
    city.commute(20, async |snapshot, route| {
        let (revision, roads) = (snapshot.revision(), snapshot.edge_count());
        print!("revision {revision:>7}, {roads} roads: ");
        match route.last().and_then(|end| end.score.as_ref()) {
            Some(Score::Number(cost)) => {
                println!("{} of them, at a cost of {cost}", route.len() - 1)
            }
            _ => println!("every route is congested"),
        }
        Ok(())
    })
    .await?;
    server.stop().await;
    Ok(())
}
