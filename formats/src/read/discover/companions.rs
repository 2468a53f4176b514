//! Files that serve others: headers of their own, and files of properties that declare a direction.

use crate::format::name_parts;
use crate::read::{
    blocks::{Head, lines},
    error::Fault,
    input::Source,
    names,
};
use std::path::{Path, PathBuf};

/// Gives a header to each file that goes on from another, and to those beside a file of
/// neo4j-admin's such as `people-header.csv`, which serves the files whose names start with `people`.
pub(super) fn lend_headers(sources: &mut [Source]) {
    let mut lenders = Vec::new();
    for (at, source) in sources.iter().enumerate() {
        let mut words = names::words(&name_parts(&source.path).0);
        let count = words.len();
        words.retain(|word| word != "header" && word != "headers");
        let is_one_line = |head: Head| {
            head.complete
                && lines(&head.text, 1)
                    .filter(|line| !line.text.is_empty())
                    .count()
                    == 1
        };
        if words.len() < count && Head::of(source, None).is_ok_and(is_one_line) {
            lenders.push((words, at));
        }
    }
    let mut first_of_group = 0;
    for at in 0..sources.len() {
        let source = &sources[at];
        if !source.given.continues {
            first_of_group = at;
        }
        let own = names::words(&name_parts(&source.path).0);
        let serves = |(words, lender): &&(Vec<String>, usize)| {
            own.starts_with(words) && sources[*lender].path.parent() == source.path.parent()
        };
        let lender = match source.given.continues {
            true => Some(first_of_group),
            false if lenders.iter().any(|it| it.1 == at) => None,
            false => lenders
                .iter()
                .filter(serves)
                .max_by_key(|it| it.0.len())
                .map(|it| it.1),
        };
        if let Some(lender) = lender.filter(|lender| *lender != at) {
            sources[lender].lends_header = true;
            sources[at].header = Some(sources[lender].clone().into());
        }
    }
}

/// Graphalytics' `NAME.properties`, or an export's `NAME.csv.properties`.
pub(super) fn properties_beside(path: &Path) -> PathBuf {
    let (stem, extension, _) = name_parts(path);
    path.with_file_name(match extension.as_str() {
        ".e" => format!("{stem}.properties"),
        _ => format!("{stem}{extension}.properties"),
    })
}

/// The direction that the file of properties beside a source declares.
pub(in crate::read) fn declared_beside(source: &Source) -> Result<Option<bool>, Fault> {
    let Some(properties) = &source.properties else {
        return Ok(None);
    };
    let describe = |cause: String| Fault::file(format!("{}: {cause}", properties.name()));
    let head =
        Head::of(properties, None).map_err(|fault| describe(fault.in_file("it").to_string()))?;
    let text = head.text;
    let lines = text.split(['\n', '\r']).map(str::trim);
    let settings = lines.filter(|line| !line.starts_with(['#', '!']));
    let mut settings = settings.filter_map(|line| line.split_once(['=', ':']));
    let found = settings.find(|(key, _)| key.trim().rsplit('.').next() == Some("directed"));
    let parse = |(_, value): (&str, &str)| value.trim().to_ascii_lowercase().parse();
    let found = found.map(parse).transpose();
    found.map_err(|_| describe("`directed` is neither true nor false".into()))
}
