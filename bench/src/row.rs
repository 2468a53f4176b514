//! One comparison, and how it is printed.

use std::fmt::{self, Write};

use anyhow::Result;
use serde_json::{Value, json};

use crate::{context::Context, figure::Figure};

/// A named comparison of Hubline with a baseline.
pub struct Row {
    /// The name on the command line.
    pub name: &'static str,
    /// What is compared with what, in one line.
    pub about: &'static str,
    /// The ratio to reach.
    pub target: Target,
    /// Measures both sides, and fails if either gave a wrong result.
    pub run: fn(&Context) -> Result<Outcome>,
}

/// A bound on Hubline's figure divided by the baseline's.
#[derive(Clone, Copy)]
pub enum Target {
    /// For rates.
    AtLeast(f64),
    /// For times and sizes.
    AtMost(f64),
    /// The figure is only reported.
    None,
}

impl Target {
    fn met_by(self, ratio: f64) -> Option<bool> {
        match self {
            Self::AtLeast(bound) => Some(ratio >= bound),
            Self::AtMost(bound) => Some(ratio <= bound),
            Self::None => None,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(bound) => write!(f, ">= {bound}"),
            Self::AtMost(bound) => write!(f, "<= {bound}"),
            Self::None => f.write_str("none"),
        }
    }
}

/// The figures of a row.
#[derive(Clone)]
pub struct Outcome {
    hubline: f64,
    baseline: f64,
    spread: Option<[f64; 2]>,
    unit: &'static str,
    details: Vec<(String, f64)>,
}

impl Outcome {
    /// Hubline's figure and the baseline's, both in `unit`.
    pub fn new(
        (hubline, baseline): (impl Into<Figure>, impl Into<Figure>),
        unit: &'static str,
    ) -> Self {
        let (hubline, baseline) = (hubline.into(), baseline.into());
        Self {
            hubline: hubline.median(),
            baseline: baseline.median(),
            spread: (hubline / baseline).spread(),
            unit,
            details: Vec::new(),
        }
    }

    /// Adds a figure that explains the ratio.
    pub fn detail(mut self, name: impl Into<String>, figure: impl Into<Figure>) -> Self {
        self.details.push((name.into(), figure.into().median()));
        self
    }

    /// Hubline's median over the baseline's.
    pub fn ratio(&self) -> f64 {
        self.hubline / self.baseline
    }
}

impl Row {
    /// The line for programs.
    pub fn json(&self, outcome: &Outcome, context: &Context) -> Value {
        let mut line = json!({
            "name": self.name,
            "ratio": outcome.ratio(),
            "hubline": outcome.hubline,
            "baseline": outcome.baseline,
            "unit": outcome.unit,
            "scale": context.scale,
            "threads": context.threads,
            "rounds": context.rounds,
            "allocator": hubline_allocator::NAME,
        });
        if let Some(met) = self.target.met_by(outcome.ratio()) {
            line["target"] = self.target.to_string().into();
            line["met"] = met.into();
        }
        if let Some(spread) = outcome.spread {
            line["spread"] = json!(spread);
        }
        if !outcome.details.is_empty() {
            line["details"] = outcome.details.iter().cloned().collect();
        }
        line
    }

    /// The lines for people.
    pub fn text(&self, outcome: &Outcome) -> String {
        let verdict = match self.target.met_by(outcome.ratio()) {
            Some(true) => format!("meets {}", self.target),
            Some(false) => format!("MISSES {}", self.target),
            None => String::new(),
        };
        let spread = outcome.spread.map_or(String::new(), |[low, high]| {
            format!("({low:.2} to {high:.2})")
        });
        let mut text = format!(
            "{:<20}{:>7.2}  {spread:<20}{verdict:<16}{} against {} {}",
            self.name,
            outcome.ratio(),
            readable(outcome.hubline),
            readable(outcome.baseline),
            outcome.unit,
        );
        for (name, figure) in &outcome.details {
            let _ = write!(text, "\n    {name:<32}{}", readable(*figure));
        }
        text
    }
}

fn readable(figure: f64) -> String {
    match figure {
        1e6.. => format!("{:.2} M", figure / 1e6),
        1e3.. => format!("{figure:.0}"),
        _ => format!("{figure:.4}"),
    }
}
