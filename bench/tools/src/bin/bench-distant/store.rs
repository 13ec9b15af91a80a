//! All that the server remembers: keys and sizes, unfinished uploads, and counts.

use std::collections::HashMap;

use crc32fast::Hasher;
use serde::Serialize;

use crate::content::Content;
use crate::layout::{self, Objects};
use crate::reply::{NO_SUCH_KEY, Refusal};

#[derive(Default, Serialize)]
pub struct Counts {
    pub requests: u64,
    pub listings: u64,
    pub connections: u64,
    /// Of objects alone, as is `bytes_received`.
    pub bytes_sent: u64,
    pub bytes_received: u64,
    pub correct_uploads: u64,
    pub wrong_uploads: u64,
    pub deletes: u64,
    pub throttled: u64,
}

/// What is kept of bytes that arrived. CRCs combine, so parts may have any size and order.
#[derive(Clone, Default)]
pub struct Digest {
    pub size: u64,
    pub crc: Hasher,
}

impl Digest {
    pub fn of(content: Content) -> Self {
        Self { size: content.size, crc: content.crc() }
    }

    pub fn append(&mut self, next: &Self) {
        self.size += next.size;
        self.crc.combine(&next.crc);
    }

    pub fn crc32(&self) -> u32 {
        self.crc.clone().finalize()
    }
}

#[derive(Default)]
pub struct Store {
    pub counts: Counts,
    buckets: HashMap<String, Objects>,
    /// The parts of each unfinished upload, by number.
    pub uploads: HashMap<String, HashMap<u32, Digest>>,
}

impl Store {
    /// Every bucket exists. It is empty at first, unless its name describes objects.
    pub fn bucket(&mut self, name: &str) -> &mut Objects {
        self.buckets.entry(name.into()).or_insert_with(|| layout::objects(name).unwrap_or_default())
    }

    /// The bucket is as its name describes again.
    pub fn forget(&mut self, bucket: &str) {
        self.buckets.remove(bucket);
    }

    pub fn find(&mut self, bucket: &str, key: &str) -> Result<Content, Refusal> {
        self.bucket(bucket).get(key).map(|size| Content::of(key, *size)).ok_or(NO_SUCH_KEY)
    }

    /// A wrong upload is counted and accepted, as a real store would accept it.
    pub fn commit(&mut self, bucket: &str, key: &str, digest: &Digest) -> Content {
        let content = Content::of(key, digest.size);
        if digest.crc32() == content.crc().finalize() {
            self.counts.correct_uploads += 1;
        } else {
            self.counts.wrong_uploads += 1;
        }
        self.bucket(bucket).insert(key.into(), digest.size);
        content
    }

    pub fn delete(&mut self, bucket: &str, key: &str) {
        self.counts.deletes += 1;
        self.bucket(bucket).remove(key);
    }
}
