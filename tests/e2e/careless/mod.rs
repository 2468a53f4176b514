//! No careless client takes the server down, and no command does the wrong thing in silence.

mod certificates;
#[cfg(unix)]
mod commands;
mod connections;
mod deadlines;
mod health;
#[cfg(target_os = "linux")]
mod memory;
mod numbers;
