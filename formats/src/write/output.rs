//! A file that is written beside its destination and takes its name only when committed, so that a
//! failed export leaves an older file as it was.

use std::{
    fs::File,
    io::{self, BufWriter, IsTerminal, Write},
    path::{Path, PathBuf},
};

use super::{Draft, WriteError, is_stdout};
use crate::format::name_parts;

type Raw = Box<dyn Write + Send>;

enum Encoder {
    Plain(Raw),
    Gzip(flate2::write::GzEncoder<Raw>),
    Zstd(zstd::Encoder<'static, Raw>),
}

pub(super) struct Output {
    path: PathBuf,
    stream: BufWriter<Encoder>,
    /// The temporary file and its destination. A pipe or a device is written directly.
    draft: Option<(File, Draft, PathBuf)>,
}

impl Output {
    pub(super) fn create(path: &Path) -> Result<Self, WriteError> {
        Self::open(path).map_err(|cause| WriteError::io(path, cause))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let mut draft = None;
        let raw: Raw = if is_stdout(path) && io::stdout().is_terminal() {
            Box::new(Terminal(io::stdout(), 0))
        } else if is_stdout(path) {
            Box::new(io::stdout())
        } else if path.metadata().is_ok_and(|found| !found.is_file()) {
            Box::new(File::options().write(true).open(path)?)
        } else {
            let destination = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            let create = |path: &Path| File::create_new(path);
            let folder = destination.parent().unwrap_or(&destination);
            let (file, name) = Draft::new(|| tempfile::Builder::new().make_in(folder, create))?;
            if let Ok(older) = destination.metadata() {
                file.set_permissions(older.permissions())?;
            }
            draft = Some((file.try_clone()?, name, destination));
            Box::new(file)
        };
        let encoder = match name_parts(path).2.to_ascii_lowercase().as_str() {
            "" => Encoder::Plain(raw),
            ".gz" | ".gzip" => Encoder::Gzip(flate2::write::GzEncoder::new(
                raw,
                flate2::Compression::default(),
            )),
            _ => Encoder::Zstd(zstd::Encoder::new(raw, 0)?),
        };
        Ok(Self {
            path: path.to_owned(),
            stream: BufWriter::with_capacity(256 << 10, encoder),
            draft,
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Writes, with an error that names the file.
    #[inline]
    pub(super) fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<(), WriteError> {
        self.stream
            .write_all(bytes.as_ref())
            .map_err(|cause| WriteError::io(&self.path, cause))
    }

    pub(super) fn commit(self) -> Result<(), WriteError> {
        let finish = || {
            let mut raw = match self
                .stream
                .into_inner()
                .map_err(io::IntoInnerError::into_error)?
            {
                Encoder::Plain(raw) => raw,
                Encoder::Gzip(encoder) => encoder.finish()?,
                Encoder::Zstd(encoder) => encoder.finish()?,
            };
            raw.flush()?;
            let Some((file, name, destination)) = self.draft else {
                return Ok(());
            };
            file.sync_all()?;
            name.persist(&destination)
        };
        finish().map_err(|cause| WriteError::io(&self.path, cause))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

impl Encoder {
    fn stream(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(raw) => raw,
            Self::Gzip(encoder) => encoder,
            Self::Zstd(encoder) => encoder,
        }
    }
}

impl Write for Encoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream().flush()
    }
}

/// Shows control characters as `?`, so that users' text cannot drive a terminal. It remembers the
/// last byte, since the controls from U+0080 take two.
struct Terminal<W>(W, u8);

impl<W: Write> Write for Terminal<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let shown = |&byte: &u8| match (std::mem::replace(&mut self.1, byte), byte) {
            (_, b'\t' | b'\n') => byte,
            (_, ..b' ' | 0x7f) => b'?',
            // With the byte before it, this makes an inverted question mark.
            (0xc2, 0x80..0xa0) => 0xbf,
            _ => byte,
        };
        let shown: Vec<u8> = bytes.iter().map(shown).collect();
        self.0.write_all(&shown).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terminal_gets_no_controls() {
        let mut terminal = Terminal(Vec::new(), 0);
        terminal.write_all("é\x1b[2J\u{9b}…\n".as_bytes()).unwrap();
        assert_eq!(terminal.0, "é?[2J¿…\n".as_bytes());
    }
}
