//! An XML document as a stream of opening and closing tags. No entity is ever expanded but the
//! five that XML defines.

mod text;

use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_xml_entity,
    events::{BytesStart, Event},
};

use crate::{
    markers::{GRAPHML_ESCAPES, unescape_controls},
    read::{
        MAX_DEPTH, MAX_RECORD_BYTES,
        blocks::too_long,
        decode::Decoder,
        error::{Fault, shown},
    },
};
use text::Text;

pub(super) struct Tag {
    pub(super) name: String,
    pub(super) line: u64,
    attributes: Vec<(String, String)>,
}

impl Tag {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value.as_str())
    }

    pub(super) fn require(&self, name: &str) -> Result<&str, String> {
        self.get(name)
            .ok_or_else(|| format!("<{}> has no `{name}`", self.name))
    }
}

pub(super) struct Tags {
    reader: Reader<Text>,
    buffer: Vec<u8>,
    /// The text since the last tag.
    text: String,
    depth: usize,
    escapes: bool,
}

impl Tags {
    pub(super) fn new(decoder: Decoder) -> Self {
        let mut reader = Reader::from_reader(Text::new(decoder));
        reader.config_mut().expand_empty_elements = true;
        Self {
            reader,
            buffer: Vec::new(),
            text: String::new(),
            depth: 0,
            escapes: false,
        }
    }

    pub(super) fn decoder(&self) -> &Decoder {
        &self.reader.get_ref().decoder
    }

    /// The next child of the open element, or `None` where that closes.
    pub(super) fn child(&mut self) -> Result<Option<Tag>, Fault> {
        self.text.clear();
        loop {
            let line = self.reader.get_mut().begin_token();
            let broken =
                |cause: String| Fault::at(line, format!("bad XML: {}", shown_whole(&cause)));
            self.buffer.clear();
            let event = match self.reader.read_event_into(&mut self.buffer) {
                Ok(event) => event,
                Err(error) => {
                    return Err(self
                        .reader
                        .get_mut()
                        .fault
                        .take()
                        .unwrap_or(broken(error.to_string())));
                }
            };
            match event {
                Event::Start(_) if self.depth == MAX_DEPTH => {
                    let cause = format!("elements are nested deeper than the limit of {MAX_DEPTH}");
                    return Err(Fault::at(line, cause));
                }
                Event::Start(start) => {
                    self.depth += 1;
                    return tag(&start, line, self.escapes).map(Some).map_err(broken);
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(None);
                }
                Event::Eof if self.depth == 0 => return Ok(None),
                Event::Eof => {
                    return Err(broken(
                        "the file ends inside an element; it may have been cut short".into(),
                    ));
                }
                Event::Text(text) => self.text.push_str(&text.xml10_content()),
                Event::CData(text) => self.text.push_str(&text.xml10_content()),
                Event::GeneralRef(name) => match name
                    .resolve_char_ref()
                    .map_err(|it| broken(it.to_string()))?
                {
                    Some(letter) => self.text.push(letter),
                    None => self.text.push_str(resolve_xml_entity(&name).ok_or_else(|| {
                        broken(format!(
                            "the entity {} is not one of XML's own",
                            shown(&name)
                        ))
                    })?),
                },
                Event::PI(instruction) => self.escapes |= instruction.target() == GRAPHML_ESCAPES,
                _ => {}
            }
            if self.text.len() > MAX_RECORD_BYTES {
                return Err(too_long(line));
            }
        }
    }

    /// Reads to the end of the open element, and returns the text of the first element in it that
    /// has one of these names and any text.
    pub(super) fn text_within(&mut self, names: &[&str]) -> Result<Option<String>, Fault> {
        let (depth, mut found, mut is_wanted) = (self.depth, None, false);
        while self.depth >= depth.max(1) {
            let tag = self.child()?;
            if is_wanted && found.is_none() && !self.text.trim().is_empty() {
                found = Some(self.text.trim().to_owned());
            }
            is_wanted = tag.is_some_and(|tag| names.contains(&tag.name.as_str()));
        }
        Ok(found)
    }

    /// Reads to the end of the open element. Returns its text, or `None` if it held elements.
    pub(super) fn content(&mut self) -> Result<Option<String>, Fault> {
        let (depth, mut plain) = (self.depth, true);
        while self.depth >= depth.max(1) {
            plain &= self.child()?.is_none();
        }
        Ok(plain.then(|| unescaped(&self.text, self.escapes)))
    }
}

/// The parser's messages quote the file.
fn shown_whole(cause: &str) -> String {
    cause
        .chars()
        .take(200)
        .map(|letter| if letter.is_control() { ' ' } else { letter })
        .collect()
}

fn unescaped(text: &str, escapes: bool) -> String {
    if escapes {
        unescape_controls(text).into()
    } else {
        text.into()
    }
}

fn tag(start: &BytesStart<'_>, line: u64, escapes: bool) -> Result<Tag, String> {
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        if attributes.len() == MAX_DEPTH {
            return Err(format!(
                "an element has more attributes than the limit of {MAX_DEPTH}"
            ));
        }
        let attribute = attribute.map_err(|error| error.to_string())?;
        let value = attribute
            .normalized_value(XmlVersion::Implicit1_0)
            .map_err(|error| error.to_string())?;
        attributes.push((attribute.key.0.to_owned(), unescaped(&value, escapes)));
    }
    Ok(Tag {
        name: start.local_name().as_ref().to_owned(),
        line,
        attributes,
    })
}
