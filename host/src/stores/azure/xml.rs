//! The service's XML as a small tree. Text is kept exactly: quick-xml's serde layer trims it, which
//! would turn the name `a ` into `a`.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::error::Result;
use crate::stores::cloud::replies::malformed;

const MAX_DEPTH: usize = 32;

/// An XML element, with its text and its children.
#[derive(Default)]
pub struct Element {
    pub name: String,
    pub text: String,
    /// Whether the text is percent-encoded, as it holds characters that XML cannot.
    pub is_encoded: bool,
    pub children: Vec<Element>,
}

impl Element {
    fn from_tag(tag: &BytesStart<'_>) -> Self {
        let encoded = tag.try_get_attribute("Encoded").ok().flatten();
        let name = String::from_utf8_lossy(tag.name().as_ref()).into_owned();
        Self {
            name,
            is_encoded: encoded.is_some_and(|flag| *flag.value == *b"true"),
            ..Self::default()
        }
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name.eq_ignore_ascii_case(name))
    }

    /// A child's text. None if the child is missing or empty.
    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.child(name).map(|child| child.text.as_str()).filter(|text| !text.is_empty())
    }
}

/// The root element, which must have this name and be complete.
pub fn parse(body: &[u8], root: &str) -> Result<Element> {
    let mut reader = Reader::from_str(std::str::from_utf8(body).map_err(malformed)?);
    reader.expand_empty_elements(true);
    let mut open: Vec<Element> = Vec::new();
    loop {
        match (reader.read_event().map_err(malformed)?, open.len()) {
            (Event::Start(_), MAX_DEPTH) | (Event::Eof, _) => {
                return Err(malformed("its XML is incomplete"));
            }
            (Event::Start(tag), _) => open.push(Element::from_tag(&tag)),
            (Event::Text(text), depth @ 1..) => {
                open[depth - 1].text += &text.unescape().map_err(malformed)?
            }
            (Event::End(_), _) => match (open.pop(), open.last_mut()) {
                (Some(child), Some(parent)) => parent.children.push(child),
                (Some(whole), None) if whole.name == root => return Ok(whole),
                _ => return Err(malformed(format_args!("it is not {root}"))),
            },
            _ => {}
        }
    }
}
