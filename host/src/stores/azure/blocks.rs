//! Blocks, and their ids.
//!
//! Azure keeps no checksum of a blob that is written in blocks. So each id begins with its block's
//! MD5, and the list of blocks then tells whether a file has the same bytes.

use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use md5::{Digest as _, Md5};

use super::blob::Blob;
use super::session::Method;
use super::xml;
use crate::backend::Digest;
use crate::error::Result;
use crate::stores::cloud::{from_base64, http, to_base64};

pub const MAX_BLOCKS: u64 = 50_000;

#[derive(Clone)]
pub struct Block {
    pub id: String,
    pub size: u64,
}

impl Block {
    /// What the id gives as the MD5. Another tool's id gives none, or one that nothing matches.
    pub fn md5(&self) -> Option<[u8; 16]> {
        let md5: [u8; 16] =
            hex::decode(&from_base64::<48>(&self.id)?[..32]).ok()?.try_into().ok()?;
        Some(md5).filter(|md5| *md5 != [0; 16])
    }
}

/// Names the blocks of one upload. It is random, or two writers' blocks could mix.
#[derive(Clone, Copy)]
pub struct BlockIds(u64);

impl BlockIds {
    pub fn new() -> Self {
        // The standard library seeds this from the system, and anew in a forked child's threads.
        Self(RandomState::new().hash_one((Instant::now(), std::process::id())))
    }

    /// Every id has the length that it had in earlier releases, as one blob's must all be equal.
    pub fn block(self, index: usize, size: u64, md5: Option<[u8; 16]>) -> Block {
        let own = self.0.wrapping_add(index as u64);
        Block { id: to_base64(format!("{}{own:016x}", hex::encode(md5.unwrap_or_default()))), size }
    }
}

/// The digest of these blocks, if each has an MD5 and all but the last have one size.
pub fn digest_of(blocks: &[Block]) -> Option<Digest> {
    let ((last, others), part_size) = (blocks.split_last()?, blocks.first()?.size);
    let md5s: Vec<_> = blocks.iter().map(Block::md5).collect::<Option<_>>()?;
    let is_even =
        others.iter().all(|block| block.size == part_size) && (1..=part_size).contains(&last.size);
    is_even.then(|| Digest::Parts { md5: Md5::digest(md5s.concat()).into(), part_size })
}

impl Blob {
    pub async fn committed_blocks(&self) -> Result<Vec<Block>> {
        let query = [("comp", "blocklist"), ("blocklisttype", "committed")];
        let reply = xml::parse(
            &http::bytes(self.send(Method::Get, &query, &[]).await?).await?,
            "BlockList",
        )?;
        let listed = reply.child("CommittedBlocks").into_iter().flat_map(|blocks| &blocks.children);
        let block = |item: &xml::Element| Block {
            id: item.text_of("Name").unwrap_or_default().into(),
            size: item.text_of("Size").and_then(|size| size.parse().ok()).unwrap_or_default(),
        };
        Ok(listed.map(block).collect())
    }
}
