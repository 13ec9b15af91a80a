//! Paths as the interface `flat` passes them, and the answers that come with them.

use std::sync::{Arc, OnceLock};

use super::BlobPath;
use crate::engine::pure::pure;
use crate::engine::wit;
use crate::error::Result;

/// A path's members, with what the component has already said of them.
pub(super) struct Inner {
    pub members: wit::Path,
    /// The URI of the root, which all paths of one bucket share.
    pub root: OnceLock<Arc<str>>,
    /// The length of the parent's key, where that is known.
    pub parent_length: Option<usize>,
}

impl BlobPath {
    pub(super) fn unpacked(parsed: &wit::Parsed) -> Self {
        let (packed, root) = parsed.text.split_at(parsed.root_start as usize);
        let mut pieces = packed.splitn(parsed.fields as usize + 2, '\0').map(String::from);
        let kind = pieces.next().unwrap_or_default();
        let fields = pieces.by_ref().take(parsed.fields as usize).collect();
        let members = wit::Path { kind, fields, key: pieces.next().unwrap_or_default() };
        let (root, parent_length) =
            (Arc::<str>::from(root).into(), Some(parsed.parent_length as usize));
        Self(Arc::new(Inner { members, root, parent_length }))
    }

    pub(crate) fn parse_with(text: &str, defaults: &[wit::Pair]) -> Result<Self> {
        let pieces = || defaults.iter().flat_map(|(name, value)| [name, value]);
        if pieces().any(|piece| piece.contains('\0')) {
            return Ok(Self::new(pure!(paths.call_parse(text, defaults))??));
        }
        let packed = pack(pieces(), text);
        Ok(Self::unpacked(&pure!(flat.call_parse(&packed, defaults.len() as u32))??))
    }

    pub(crate) fn try_serialise(&self) -> Result<String> {
        let wit::Path { kind, fields, key } = self.wit();
        Ok(pure!(flat.call_serialise(&pack([kind].into_iter().chain(fields), key)))??)
    }

    /// The URI of the root. None for a path that is not valid, which only a plugin can make.
    pub(super) fn root_uri(&self) -> Option<&str> {
        if self.0.root.get().is_none() {
            let root = self.at("");
            let _ = self.0.root.set(pure!(paths.call_uri(root.wit())).ok()?.ok()?.into());
        }
        self.0.root.get().map(|root| &**root)
    }
}

fn pack<'a>(pieces: impl Iterator<Item = &'a String>, last: &str) -> String {
    let mut packed = String::with_capacity(64 + last.len());
    for piece in pieces {
        packed.push_str(piece);
        packed.push('\0');
    }
    packed + last
}
