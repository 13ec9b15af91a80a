//! How a store keeps a blob: its class, its encryption and who may read it.

use serde::{Deserialize, Serialize};

use super::{Pairs, Stat};

/// The names under which these travel among a blob's headers, in the order of [`Storage::values`].
/// No header's name has a colon.
const NAMES: [&str; 4] = [":storage-class", ":sse", ":sse-kms-key-id", ":acl"];

/// The choices of a write. None leaves each to the bucket's default.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Storage {
    /// The storage class or access tier.
    pub class: Option<String>,
    /// The method of encryption, such as `aws:kms`.
    pub sse: Option<String>,
    /// The key or the scope that encrypts the blob.
    pub kms_key_id: Option<String>,
    /// The name of a canned ACL.
    pub acl: Option<String>,
}

impl Storage {
    /// What a status shows.
    pub(crate) fn of(blob: &Stat) -> Self {
        let (sse, kms_key_id) = (blob.sse.clone(), blob.sse_kms_key_id.clone());
        Self { class: blob.storage_class.clone(), sse, kms_key_id, acl: None }
    }

    pub(crate) fn shown_in(self, mut blob: Stat) -> Stat {
        (blob.entry.storage_class, blob.sse, blob.sse_kms_key_id) =
            (self.class, self.sse, self.kms_key_id);
        blob
    }

    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn values(&self) -> [Option<&str>; 4] {
        [&self.class, &self.sse, &self.kms_key_id, &self.acl].map(Option::as_deref)
    }

    /// These under the others. A method of encryption and its key go together.
    pub(crate) fn overlaid(self, others: &Self) -> Self {
        let Self { class, sse, kms_key_id, acl } = others.clone();
        let is_chosen = sse.is_some() || kms_key_id.is_some();
        let (sse, kms_key_id) =
            if is_chosen { (sse, kms_key_id) } else { (self.sse, self.kms_key_id) };
        Self { class: class.or(self.class), sse, kms_key_id, acl: acl.or(self.acl) }
    }

    /// Takes them out of the headers that a component has passed on.
    pub(crate) fn take_from(headers: &mut Pairs) -> Self {
        let [class, sse, kms_key_id, acl] = NAMES.map(|name| headers.remove(name));
        Self { class, sse, kms_key_id, acl }
    }

    pub(crate) fn as_headers(&self) -> impl Iterator<Item = (String, String)> {
        NAMES
            .into_iter()
            .zip(self.values())
            .filter_map(|(name, value)| Some((name.into(), value?.into())))
    }
}
