//! The proof that the grants allow something.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use super::Access;
use crate::path::BlobPath;

/// A path that the grants have allowed for the right `R`, with the fields of the grant that did.
pub struct Authorised<R> {
    path: BlobPath,
    right: PhantomData<R>,
}

impl<R> Authorised<R> {
    pub(super) fn new(path: BlobPath) -> Self {
        Self { path, right: PhantomData }
    }

    /// The same name with or without its trailing slash, as `other` has it.
    pub fn spelled_like(&self, other: &BlobPath) -> Self {
        let is_slash_more = |longer: &str, shorter| longer.strip_suffix('/') == Some(shorter);
        let (own, key) = (self.key(), other.key());
        if is_slash_more(own, key) || is_slash_more(key, own) {
            Self::new(self.at(key))
        } else {
            self.clone()
        }
    }
}

impl<R> Clone for Authorised<R> {
    fn clone(&self) -> Self {
        Self::new(self.path.clone())
    }
}

impl<R> Deref for Authorised<R> {
    type Target = BlobPath;

    fn deref(&self) -> &BlobPath {
        &self.path
    }
}

impl<R> fmt::Display for Authorised<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(formatter)
    }
}

/// Something that a path can be authorised for.
pub trait Right {
    /// The kinds of access that give it. Any one is enough.
    const ANY_OF: &[Access];
}

macro_rules! rights {
    ($($(#[$doc:meta])* $name:ident: $($access:ident)|+;)*) => {$(
        $(#[$doc])*
        pub enum $name {}

        impl Right for $name {
            const ANY_OF: &[Access] = &[$(Access::$access),+];
        }
    )*};
}

rights! {
    /// The right to a blob's bytes, tags and expiry rules.
    ToRead: Read;
    /// The right to list a prefix.
    ToList: List;
    /// The right to know what is at a path.
    ToStat: Read | List;
    /// The right to create and replace.
    ToWrite: Write;
    /// The right to delete, and to set rules that delete.
    ToDelete: Delete;
    /// The right to what decides a blob's cost and who may read it.
    ToManage: Manage;
}

/// The right to a presigned URL, which only `Gate::allow_presign` gives.
pub enum ToPresign {}

/// The rights whose work takes a listing: to show it, or to find a folder or a delete marker.
pub trait Lists {}

impl Lists for ToList {}
impl Lists for ToStat {}
impl Lists for ToDelete {}
