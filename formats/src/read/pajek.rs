//! Pajek: `*Vertices N`, then sections of `*Arcs`, which are directed, of `*Edges`, which are not,
//! of their `list` forms, or of a `*Matrix`. A vertex's number is its key.

use hubline_model::{Value, VertexKey};

use super::{
    Parser, ReadOptions,
    blocks::Blocks,
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    numbered::{self, check_claim},
    rows::{EdgeRow, Rows},
};
use crate::Format;

pub(super) struct Pajek {
    directed: bool,
    vertices: u64,
    /// In a network of two modes, how many vertices the first has.
    first_mode: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Vertices,
    Pairs {
        directed: bool,
    },
    Lists {
        directed: bool,
    },
    Matrix,
    /// A partition, a vector or the like, which has a `*Vertices` line of its own.
    Other,
}

/// The words of a line. Quotes hold one together.
fn words(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        line = line.trim_start();
        let word;
        (word, line) = match line.strip_prefix('"') {
            _ if line.is_empty() => return None,
            Some(rest) => rest.split_once('"').unwrap_or((rest, "")),
            None => line.split_once(char::is_whitespace).unwrap_or((line, "")),
        };
        Some(word)
    })
}

/// Visits each line with its section and its number, and says whether it is that section's heading.
fn each_line(
    blocks: &mut Blocks,
    mut visit: impl FnMut(Section, &str, u64, bool) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut section = None;
    while let Some(block) = blocks.next()? {
        for line in block
            .lines()
            .filter(|it| !it.text.is_empty() && !it.text.starts_with('%'))
        {
            let heading = line
                .text
                .strip_prefix('*')
                .map(|rest| words(rest).next().unwrap_or_default().to_ascii_lowercase());
            section = Some(match (heading.as_deref(), section) {
                // A title may come before the first section.
                (None, None) => continue,
                (None, Some(section)) => section,
                (Some("network"), _) => {
                    section = None;
                    continue;
                }
                (Some("vertices"), None) => Section::Vertices,
                (Some(name @ ("arcs" | "edges")), _) => Section::Pairs {
                    directed: name == "arcs",
                },
                (Some(name @ ("arcslist" | "edgeslist")), _) => Section::Lists {
                    directed: name == "arcslist",
                },
                (Some("matrix"), _) => Section::Matrix,
                (Some("vertices"), Some(Section::Other))
                | (Some("partition" | "vector" | "permutation" | "cluster" | "hierarchy"), _) => {
                    Section::Other
                }
                (Some(_), _) => {
                    return Err(Fault::at(
                        line.number,
                        format!("the section {} is not known here", shown(line.text)),
                    ));
                }
            });
            visit(
                section.unwrap_or(Section::Other),
                line.text,
                line.number,
                heading.is_some(),
            )?;
        }
    }
    Ok(())
}

impl Pajek {
    pub(super) fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let (mut sizes, mut directed, mut listed) = (None, false, 0);
        each_line(
            &mut Blocks::open(source, options, 0)?,
            |section, text, line, is_heading| {
                match section {
                    Section::Vertices if is_heading && sizes.is_some() => {
                        return Err(Fault::at(
                            line,
                            "a second network starts here; give each a file of its own",
                        ));
                    }
                    Section::Vertices if is_heading => {
                        let mut numbers = words(text)
                            .skip_while(|it| {
                                it.starts_with(|it: char| it == '*' || it.is_alphabetic())
                            })
                            .map(numbered::size);
                        let count = numbers
                            .next()
                            .flatten()
                            .ok_or_else(|| Fault::at(line, "`*Vertices` must give their number"))?;
                        sizes = Some((
                            line,
                            count,
                            numbers.next().flatten().filter(|first| *first < count),
                        ));
                    }
                    _ if is_heading => {}
                    Section::Pairs { directed: true }
                    | Section::Lists { directed: true }
                    | Section::Matrix => directed = true,
                    _ => {}
                }
                listed += 1;
                Ok(())
            },
        )?;
        let (line, vertices, first_mode) =
            sizes.ok_or_else(|| Fault::file("the line `*Vertices` is missing"))?;
        check_claim(line, vertices, listed)?;
        Ok(Self {
            directed,
            vertices,
            first_mode,
        })
    }

    fn vertex(&self, text: &str, rows: &mut Rows) -> Result<(), String> {
        let mut words = words(text);
        let number = numbered::vertex(words.next(), self.vertices)?;
        if let Some(label) = words.next() {
            rows.set_named("label", label.into())?;
        }
        for (name, coordinate) in ["x", "y", "z"]
            .into_iter()
            .zip(words.map_while(|word| word.parse().ok()))
        {
            rows.set_named(name, Value::Float(coordinate))?;
        }
        rows.vertex(number.into(), &[""; 0])
    }

    /// `row` counts the lines of the section from 1.
    fn edges(
        &self,
        section: Section,
        text: &str,
        row: u64,
        mut add: impl FnMut(u64, u64, Option<Value>) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut words = words(text).peekable();
        if section == Section::Matrix {
            let (rows, skipped) = self
                .first_mode
                .map_or((self.vertices, 0), |first| (first, first));
            let weights = words
                .map(|word| numbered::number(Some(word)))
                .collect::<Result<Vec<_>, _>>()?;
            if row > rows || weights.len() as u64 != self.vertices - skipped {
                return Err(format!(
                    "the matrix must have {rows} rows of {} numbers",
                    self.vertices - skipped
                ));
            }
            let mut cells = (skipped + 1..)
                .zip(weights)
                .filter(|(_, weight)| weight.as_f64() != Some(0.0));
            return cells.try_for_each(|(column, weight)| add(row, column, Some(weight)));
        }
        let src = numbered::vertex(words.next(), self.vertices)?;
        if let Section::Lists { .. } = section {
            let targets = words
                .map(|word| numbered::vertex(Some(word), self.vertices))
                .collect::<Result<Vec<_>, _>>()?;
            return targets.into_iter().try_for_each(|dst| add(src, dst, None));
        }
        let dst = numbered::vertex(words.next(), self.vertices)?;
        add(src, dst, numbered::number(words.next()).ok())
    }
}

impl Parser for Pajek {
    fn declares(&self) -> Option<bool> {
        Some(self.directed)
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Pajek);
        let (mut blocks, mut rows) = (Blocks::open(source, out.options, 0)?, Rows::default());
        let (mut relation, mut row, mut described, mut has_others) = (None, 0, 0, false);
        each_line(&mut blocks, |section, text, line, is_heading| {
            row += 1;
            let outcome = match section {
                _ if is_heading => {
                    // `*Arcs :2 "likes"` names a relation.
                    let named = words(text).skip_while(|word| !word.starts_with(':'));
                    (relation, row) = (
                        named
                            .take(2)
                            .last()
                            .map(|it| it.trim_start_matches(':').to_owned()),
                        0,
                    );
                    has_others |= section == Section::Other;
                    Ok(())
                }
                Section::Other => Ok(()),
                Section::Vertices => {
                    described += u64::from(words(text).next() == Some(&row.to_string()));
                    self.vertex(text, &mut rows)
                }
                _ => {
                    let is_undirected = matches!(
                        section,
                        Section::Pairs { directed: false } | Section::Lists { directed: false }
                    );
                    let both_ways =
                        is_undirected && out.directed && (out.both_ways || self.directed);
                    self.edges(section, text, row, |src, dst, weight| {
                        weight.map_or(Ok(()), |weight| rows.set_named("weight", weight))?;
                        rows.edge(EdgeRow {
                            edge_type: relation.as_deref(),
                            ..EdgeRow::new(src.into(), dst.into(), both_ways)
                        })
                    })
                }
            };
            out.end_row(&mut rows, line, outcome)
        })?;
        if has_others {
            out.note("its partitions and vectors are passed over");
        }
        out.decoded_by(&blocks.decoder);
        out.accept(rows.finish())?;
        match described == self.vertices {
            true => Ok(()),
            false => numbered::emit_vertices(self.vertices, VertexKey::from, out),
        }
    }
}
