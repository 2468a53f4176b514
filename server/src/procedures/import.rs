//! LOAD CSV, from the folder that `--import-dir` names and from nowhere else.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, BufRead, BufReader},
    path::{Component, Path, PathBuf},
    sync::Arc,
};

use flate2::bufread::MultiGzDecoder;
use hubline_model::{Datum, Name};
use hubline_proto::status::refusal;
use hubline_query::{Error, FieldType, Invocation, LOAD_CSV, Procedure};
use percent_encoding::percent_decode_str;
use tonic::Code;

use super::{csv::Records, refused};
use crate::call::Call;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

pub(super) fn load_csv(call: &Call) -> Procedure {
    let call = call.clone();
    let about = "The rows of a file in the folder for imports, as LOAD CSV reads them";
    Procedure::new(LOAD_CSV, about, move |invocation| load(&call, invocation))
        .input("url", FieldType::String)
        .optional_input("withHeaders", FieldType::Boolean)
        .optional_input("fieldTerminator", FieldType::String)
        .output("row", FieldType::Any)
        .output("linenumber", FieldType::Integer)
        .output("file", FieldType::String)
}

fn failure(url: &str, cause: impl std::fmt::Display) -> Error {
    let message = format!("LOAD CSV cannot read {url:?}: {cause}");
    refused(refusal(Code::FailedPrecondition, "IMPORT_FAILED", message))
}

fn load(call: &Call, invocation: &mut Invocation<'_, '_>) -> Result<(), Error> {
    let [url, with_headers, terminator] = invocation.arguments() else {
        unreachable!("the procedure has three inputs")
    };
    let url: Name = url.as_str().unwrap_or("null").into();
    let &[terminator] = terminator.as_str().unwrap_or(",").as_bytes() else {
        return Err(failure(&url, "FIELDTERMINATOR must be one ASCII character"));
    };
    let Some(folder) = &call.state.config.import_dir else {
        return Err(failure(&url, "the server was started without --import-dir"));
    };
    let input = open(folder, &url).and_then(decompressed);
    let input = input.map_err(|cause| failure(&url, cause))?;
    let share = call.holder.share("LOAD CSV");
    let mut records = Records::new(input, terminator, share).map_err(|it| failure(&url, it))?;
    let mut headers = None;
    if *with_headers == Datum::Bool(true) {
        let first = records.find(|record| !matches!(record, Ok((_, fields)) if fields.is_empty()));
        let first = first.transpose().map_err(|cause| failure(&url, cause))?;
        headers = first.map(|(_, names)| names);
    }
    invocation.emit_lazily(records.map(move |record| {
        let (line, fields) = record.map_err(|cause| failure(&url, cause))?;
        if fields.is_empty() {
            return Ok(None);
        }
        let row = row_of(fields, headers.as_deref());
        Ok(Some(vec![row, line.into(), Datum::String(url.clone())]))
    }));
    Ok(())
}

/// With headers, missing fields are null and fields that have no header are left out.
fn row_of(fields: Vec<Option<Arc<str>>>, headers: Option<&[Option<Name>]>) -> Datum {
    let mut fields = (fields.into_iter()).map(|field| field.map_or(Datum::Null, Datum::String));
    let Some(headers) = headers else {
        return Datum::List(fields.collect());
    };
    let named = headers.iter().filter_map(|header| {
        let field = fields.next().unwrap_or_default();
        Some((header.clone()?, field))
    });
    Datum::Map(BTreeMap::from_iter(named))
}

/// The path that a URL names, to be read from the folder. As in Neo4j, `/` is the folder itself.
fn relative_path(url: &str) -> io::Result<PathBuf> {
    let path = match url.split_once(':') {
        Some((scheme, path)) if scheme.eq_ignore_ascii_case("file") => percent_decode_str(path)
            .decode_utf8()
            .map_err(io::Error::other)?,
        Some((_, rest)) if rest.starts_with("//") => {
            let cause = "the server fetches no URL; put the file into its --import-dir, and name \
                         it as file:///NAME";
            return Err(io::Error::other(cause));
        }
        _ => url.into(),
    };
    let steps = Path::new(&*path).components().map(|step| match step {
        Component::Normal(name) => Ok(name),
        Component::RootDir | Component::CurDir => Ok("".as_ref()),
        Component::ParentDir | Component::Prefix(_) => Err(not_in_folder()),
    });
    steps.collect()
}

/// One answer for a file that is missing and for one outside, so that neither tells of the other.
fn not_in_folder() -> io::Error {
    io::Error::other("there is no such file in the server's --import-dir")
}

fn open(folder: &Path, url: &str) -> io::Result<File> {
    let (relative, folder) = (relative_path(url)?, folder.canonicalize()?);
    let path = folder.join(relative).canonicalize().ok();
    // Opening a pipe or a device could wait for ever.
    let path = path.filter(|path| path.starts_with(&folder) && path.is_file());
    let file = File::open(path.ok_or_else(not_in_folder)?)?;
    // A step of the path may have become a link since it was resolved. Linux says what was opened.
    #[cfg(target_os = "linux")]
    {
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(&file);
        let opened = std::fs::read_link(format!("/proc/self/fd/{descriptor}"));
        if opened.is_ok_and(|opened| !opened.starts_with(&folder)) {
            return Err(not_in_folder());
        }
    }
    Ok(file)
}

fn decompressed(file: File) -> io::Result<Box<dyn BufRead + Send>> {
    let mut file = BufReader::new(file);
    let start = file.fill_buf()?;
    if start.starts_with(ZIP_MAGIC) {
        Err(io::Error::other(
            "it is a ZIP archive; unpack it, or compress it with gzip",
        ))
    } else if start.starts_with(GZIP_MAGIC) {
        Ok(Box::new(BufReader::new(MultiGzDecoder::new(file))))
    } else {
        Ok(Box::new(file))
    }
}
