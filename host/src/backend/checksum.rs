//! The checksums that services offer.

use std::collections::BTreeMap;

use crc_fast::CrcAlgorithm;
use futures::TryStreamExt;
use md5::{Digest as _, Md5};

use super::{Body, Digest};
use crate::error::Result;

/// A checksum of a whole blob.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checksum {
    /// CRC-32, as in gzip.
    Crc32(u32),
    /// CRC-32C (Castagnoli).
    Crc32c(u32),
    /// CRC-64/NVME.
    Crc64Nvme(u64),
    /// MD5.
    Md5([u8; 16]),
}

/// Computes a checksum of the same sort as the one that is expected.
pub(crate) enum Hasher {
    Crc(Box<crc_fast::Digest>, u64),
    Md5(Md5, [u8; 16]),
}

impl Hasher {
    pub fn expecting(checksum: Checksum) -> Self {
        let crc = |algorithm, value| Self::Crc(Box::new(crc_fast::Digest::new(algorithm)), value);
        match checksum {
            Checksum::Crc32(value) => crc(CrcAlgorithm::Crc32IsoHdlc, value.into()),
            Checksum::Crc32c(value) => crc(CrcAlgorithm::Crc32Iscsi, value.into()),
            Checksum::Crc64Nvme(value) => crc(CrcAlgorithm::Crc64Nvme, value),
            Checksum::Md5(value) => Self::Md5(Md5::new(), value),
        }
    }

    pub fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Crc(digest, _) => crc_fast::Digest::update(digest, bytes),
            Self::Md5(digest, _) => digest.update(bytes),
        }
    }

    pub fn matches(&self) -> bool {
        match self {
            Self::Crc(digest, expected) => crc_fast::Digest::finalize(digest) == *expected,
            Self::Md5(digest, expected) => digest.clone().finalize()[..] == *expected,
        }
    }
}

/// Whether the body's bytes have this digest.
pub(crate) async fn matches_digest(mut body: Body, digest: Digest) -> Result<bool> {
    let (md5, part_size) = match digest {
        Digest::Parts { md5, part_size } => (md5, part_size.max(1)),
        Digest::Whole(checksum) => {
            let mut hasher = Hasher::expecting(checksum);
            while let Some(chunk) = body.try_next().await? {
                hasher.update(&chunk);
            }
            return Ok(hasher.matches());
        }
    };
    let mut whole = Md5::new();
    while !body.is_finished().await? {
        let (mut part, mut left) = (Md5::new(), part_size);
        while left > 0
            && let Some(chunk) = body.next_chunk(left.min(1 << 30) as usize).await?
        {
            left -= chunk.len() as u64;
            part.update(chunk);
        }
        whole.update(part.finalize());
    }
    Ok(whole.finalize()[..] == md5)
}

/// A `Hasher` for chunks that come in any order, which only a CRC allows.
pub(crate) struct UnorderedHasher {
    empty: crc_fast::Digest,
    expected: u64,
    /// Each unbroken run of bytes, by the offset at which it ends.
    runs: BTreeMap<u64, crc_fast::Digest>,
}

impl UnorderedHasher {
    pub fn expecting(checksum: Checksum) -> Option<Self> {
        let Hasher::Crc(empty, expected) = Hasher::expecting(checksum) else { return None };
        Some(Self { empty: *empty, expected, runs: BTreeMap::new() })
    }

    pub fn update(&mut self, offset: u64, bytes: &[u8]) {
        let mut run = self.runs.remove(&offset).unwrap_or(self.empty);
        crc_fast::Digest::update(&mut run, bytes);
        self.runs.insert(offset + bytes.len() as u64, run);
    }

    pub fn matches(&self) -> bool {
        let mut whole = self.empty;
        self.runs.values().for_each(|run| whole.combine(run));
        crc_fast::Digest::finalize(&whole) == self.expected
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffled_chunks_match_their_crc_and_a_flipped_bit_does_not() {
        let mut random = fastrand::Rng::with_seed(1);
        let content: Vec<_> = (0..5000).map(|_| random.u8(..)).collect();
        for checksum in [
            Checksum::Crc32(crc_fast::crc32_iso_hdlc(&content)),
            Checksum::Crc32c(crc_fast::crc32_iscsi(&content)),
            Checksum::Crc64Nvme(crc_fast::crc64_nvme(&content)),
        ] {
            for flip in [0, 1] {
                let mut received = content.clone();
                received[random.usize(..5000)] ^= flip;
                let mut chunks: Vec<_> = (0..).step_by(300).zip(received.chunks(300)).collect();
                random.shuffle(&mut chunks);
                let mut hasher = UnorderedHasher::expecting(checksum).unwrap();
                chunks.iter().for_each(|(offset, chunk)| hasher.update(*offset, chunk));
                assert_eq!(hasher.matches(), flip == 0, "{checksum:?}");
            }
        }
    }
}
