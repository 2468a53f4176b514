//! Where the statements of one command go: each to the graph on its own, or all to a transaction.

use anyhow::{Result, bail};
use hubline_client::{Changes, Code, Graph, GraphOptions, Query, QueryRows, Transaction};

use crate::output::{counted, tell};

pub(super) struct Session<'g> {
    graph: &'g Graph,
    read_only: bool,
    /// A script often begins by clearing the graph, so any write of one creates a missing graph.
    pub(super) is_script: bool,
    state: State,
}

enum State {
    Separate,
    InTransaction(Box<Transaction>),
    /// What follows a failure was meant for the transaction, and must not be committed without it.
    RolledBack,
}

impl<'g> Session<'g> {
    pub(super) fn new(graph: &'g Graph, read_only: bool) -> Self {
        Self {
            graph,
            read_only,
            is_script: false,
            state: State::Separate,
        }
    }

    pub(super) fn has_transaction(&self) -> bool {
        !matches!(self.state, State::Separate)
    }

    /// `query` is `text` with its parameters. Dropping the future rolls back an open transaction.
    pub(super) async fn run(&mut self, text: &str, query: Query) -> Result<QueryRows> {
        if !self.has_transaction() {
            return self.run_separately(text, query).await;
        }
        let State::InTransaction(mut transaction) =
            std::mem::replace(&mut self.state, State::RolledBack)
        else {
            bail!("the transaction has failed and was rolled back; end it with :rollback");
        };
        if self.read_only {
            hubline_query::Query::parse(text)?.require_read_only()?;
        }
        let rows = transaction.execute(query).await?;
        self.state = State::InTransaction(transaction);
        Ok(rows)
    }

    /// A statement that only reads takes the call that every release of the server has.
    async fn run_separately(&self, text: &str, query: Query) -> Result<QueryRows> {
        let parsed = hubline_query::Query::parse(text)
            .ok()
            .filter(|parsed| (parsed.writes() || parsed.is_about_server()) && !self.read_only);
        let Some(parsed) = parsed else {
            return Ok(self.graph.query(query).await?);
        };
        let creates = parsed.can_add() || (parsed.writes() && self.is_script);
        match self.graph.execute(query.clone()).await {
            Err(error) if error.reason() == "GRAPH_NOT_FOUND" && creates => {
                self.create_graph().await?
            }
            rows => return Ok(rows?),
        }
        Ok(self.graph.execute(query).await?)
    }

    async fn create_graph(&self) -> Result<()> {
        let name = self.graph.name();
        match self
            .graph
            .client()
            .create_graph(name, &GraphOptions::directed())
            .await
        {
            Ok(_) => tell(format!("note: created the directed graph {name:?}")),
            Err(error) if error.code() == Code::AlreadyExists => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Whether a line is one of the commands that [`control`](Self::control) takes.
    pub(super) fn is_control(line: &str) -> bool {
        matches!(line, ":begin" | ":commit" | ":rollback")
    }

    pub(super) async fn control(&mut self, command: &str) -> Result<()> {
        if command == ":begin" {
            if self.has_transaction() {
                bail!("a transaction is open; end it with :commit or :rollback");
            }
            let transaction = match self.graph.begin().await {
                Err(error) if error.reason() == "GRAPH_NOT_FOUND" && !self.read_only => {
                    self.create_graph().await?;
                    self.graph.begin().await?
                }
                begun => begun?,
            };
            self.state = State::InTransaction(Box::new(transaction));
            return Ok(());
        }
        match (std::mem::replace(&mut self.state, State::Separate), command) {
            (State::Separate, _) => bail!("no transaction is open; start one with :begin"),
            (State::RolledBack, ":commit") => {
                bail!("the transaction has failed and was rolled back")
            }
            (State::InTransaction(transaction), ":commit") => tell(format!(
                "committed at revision {}",
                transaction.commit().await?.revision
            )),
            // Dropping a transaction rolls it back.
            _ => tell("rolled back"),
        }
        Ok(())
    }
}

/// Such as `2 vertices created, 1 property set`.
pub(super) fn describe(changes: Changes) -> String {
    let counts = [
        (changes.vertices_created, "vertex", "vertices", "created"),
        (changes.vertices_deleted, "vertex", "vertices", "deleted"),
        (changes.edges_created, "edge", "edges", "created"),
        (changes.edges_deleted, "edge", "edges", "deleted"),
        (changes.properties_set, "property", "properties", "set"),
        (changes.labels_added, "label", "labels", "added"),
        (changes.labels_removed, "label", "labels", "removed"),
        (changes.indexes_added, "index", "indexes", "added"),
        (changes.indexes_removed, "index", "indexes", "removed"),
        (
            changes.constraints_added,
            "constraint",
            "constraints",
            "added",
        ),
        (
            changes.constraints_removed,
            "constraint",
            "constraints",
            "removed",
        ),
    ];
    let made = counts.into_iter().filter(|(count, ..)| *count > 0);
    let parts: Vec<String> = made
        .map(|(count, one, many, how)| format!("{} {how}", counted(count, one, many)))
        .collect();
    if parts.is_empty() {
        "nothing changed".to_owned()
    } else {
        parts.join(", ")
    }
}
