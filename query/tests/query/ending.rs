//! Random RETURN clauses.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use hubline_txn::Datum;

use crate::{
    brute_force::{Bound, Matcher, Row, Term},
    fixture::line,
    generate::{Generator, term_text},
};

/// A RETURN clause, and the lines that it should give for some matches.
pub enum Ending {
    /// The names of variables, and whether each is a shortest path.
    Columns {
        names: Vec<(String, bool)>,
        distinct: bool,
    },
    Count,
    Groups {
        key: Term,
        summed: Term,
    },
    /// The count of a variable that may be null, for each key.
    CountOf {
        key: Term,
        counted: String,
    },
    CountDistinct(String),
    /// The least of one term and the greatest of another.
    Extremes(Term, Term),
    Top {
        keys: Vec<Term>,
        descending: bool,
        skip: usize,
        limit: usize,
    },
}

impl Ending {
    pub fn random(generator: &mut Generator<'_>, rng: &mut Rng) -> Self {
        let plain = [&generator.vertices, &generator.edges, &generator.lists]
            .into_iter()
            .flatten();
        let mut names: Vec<_> = plain.map(|name| (name.clone(), false)).collect();
        names.extend(generator.shortest.iter().map(|name| (name.clone(), true)));
        names.extend(generator.paths.iter().map(|name| (name.clone(), false)));
        let vertex = rng.choice(&generator.vertices).unwrap().clone();
        match rng.u8(..14) {
            0 | 1 => Self::Columns {
                names,
                distinct: false,
            },
            8 => Self::CountOf {
                key: generator.variable_term(),
                counted: vertex,
            },
            9 | 10 => Self::CountDistinct(vertex),
            11 => Self::Extremes(
                Term::X(vertex.clone()),
                if rng.bool() {
                    Term::X(vertex)
                } else {
                    generator.variable_term()
                },
            ),
            2 | 7 => {
                rng.shuffle(&mut names);
                names.truncate(2);
                Self::Columns {
                    names,
                    distinct: true,
                }
            }
            3..6 => Self::Count,
            6 => Self::Groups {
                key: generator.variable_term(),
                summed: generator.variable_term(),
            },
            _ => Self::Top {
                keys: [Term::X(vertex), generator.variable_term()][rng.usize(..4) / 3..]
                    .iter()
                    .take(rng.usize(1..3))
                    .cloned()
                    .collect(),
                descending: rng.bool(),
                skip: rng.usize(..3),
                limit: [0, 1, 2, 5, 90][rng.usize(..5)],
            },
        }
    }

    pub fn text(&self) -> String {
        match self {
            Self::Columns { names, distinct } => {
                let column = |(name, shortest): &(String, bool)| {
                    if *shortest {
                        format!("size({name})")
                    } else if name.starts_with('p') {
                        format!("length({name})")
                    } else {
                        name.clone()
                    }
                };
                let columns: Vec<String> = names.iter().map(column).collect();
                format!(
                    "RETURN {}{}",
                    if *distinct { "DISTINCT " } else { "" },
                    columns.join(", ")
                )
            }
            Self::Count => "RETURN count(*)".to_owned(),
            Self::Groups { key, summed } => {
                let (key, x) = (term_text(key), term_text(summed));
                format!(
                    "RETURN {key}, count(*), count({x}), sum({x}), max({x}), count(DISTINCT {x})"
                )
            }
            Self::CountOf { key, counted } => {
                format!("RETURN {}, count({counted})", term_text(key))
            }
            Self::CountDistinct(vertex) => format!("RETURN count(DISTINCT {vertex})"),
            Self::Extremes(least, most) => {
                format!("RETURN min({}), max({})", term_text(least), term_text(most))
            }
            Self::Top {
                keys,
                descending,
                skip,
                limit,
            } => {
                let way = if *descending { " DESC" } else { "" };
                let columns = Vec::from_iter(
                    (0..)
                        .zip(keys)
                        .map(|(at, key)| format!("{} AS k{at}", term_text(key))),
                );
                let order = Vec::from_iter((0..keys.len()).map(|at| format!("k{at}{way}")));
                format!(
                    "RETURN {} ORDER BY {} SKIP {skip} LIMIT {limit}",
                    columns.join(", "),
                    order.join(", ")
                )
            }
        }
    }

    pub fn expected(&self, matcher: &Matcher, rows: &[Row]) -> Vec<String> {
        match self {
            Self::Columns { names, distinct } => {
                let cell = |row: &Row, (name, shortest): &(String, bool)| match &row[name] {
                    Bound::Edges(edges) if *shortest => Datum::from(edges.len() as i64),
                    bound => matcher.datum(bound),
                };
                let lines = rows
                    .iter()
                    .map(|row| line(&names.iter().map(|name| cell(row, name)).collect::<Vec<_>>()));
                if *distinct {
                    lines.collect::<BTreeSet<_>>().into_iter().collect()
                } else {
                    lines.collect()
                }
            }
            Self::Count => vec![rows.len().to_string()],
            Self::Groups { key, summed } => {
                let mut groups = BTreeMap::<_, Vec<_>>::new();
                for row in rows {
                    groups
                        .entry(matcher.term(key, row))
                        .or_default()
                        .push(matcher.term(summed, row));
                }
                let summary = |(key, all): (Option<i64>, Vec<Option<i64>>)| {
                    let known = || all.iter().flatten().copied();
                    let (rows, count) = (Some(all.len() as i64), Some(known().count() as i64));
                    let different = Some(known().collect::<BTreeSet<_>>().len() as i64);
                    line(
                        &[
                            key,
                            rows,
                            count,
                            Some(known().sum()),
                            known().max(),
                            different,
                        ]
                        .map(Datum::from),
                    )
                };
                groups.into_iter().map(summary).collect()
            }
            Self::CountOf { key, counted } => {
                let mut groups = BTreeMap::<_, i64>::new();
                for row in rows {
                    *groups.entry(matcher.term(key, row)).or_default() +=
                        i64::from(row[counted] != Bound::Null);
                }
                groups
                    .into_iter()
                    .map(|(key, count)| line(&[key.into(), count.into()]))
                    .collect()
            }
            Self::CountDistinct(vertex) => {
                let keys = rows
                    .iter()
                    .filter_map(|row| matcher.term(&Term::Key(vertex.clone()), row));
                vec![keys.collect::<BTreeSet<_>>().len().to_string()]
            }
            Self::Extremes(least, most) => {
                let values = |term| rows.iter().filter_map(move |row| matcher.term(term, row));
                vec![line(&[
                    values(least).min().into(),
                    values(most).max().into(),
                ])]
            }
            Self::Top {
                keys,
                descending,
                skip,
                limit,
            } => {
                let mut all = Vec::from_iter(
                    rows.iter()
                        .map(|row| Vec::from_iter(keys.iter().map(|key| matcher.term(key, row)))),
                );
                all.sort_by_key(|values| {
                    Vec::from_iter(values.iter().map(|value| value.unwrap_or(i64::MAX)))
                });
                if *descending {
                    all.reverse();
                }
                let kept = all.into_iter().skip(*skip).take(*limit);
                kept.map(|values| line(&Vec::from_iter(values.into_iter().map(Datum::from))))
                    .collect()
            }
        }
    }
}
