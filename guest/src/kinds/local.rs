//! `local://key`: a file under a root that each machine chooses.

use super::{Definition, Kind};

pub fn kind() -> Kind {
    Kind::new(Definition {
        name: "blob-path-local-relative".into(),
        scheme: "local".into(),
        fields: Vec::new(),
        key_field: "relpath_parts".into(),
        authority: String::new(),
        globally_unique: false,
        rooted: true,
    })
}
