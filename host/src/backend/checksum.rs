//! The checksums that services offer.

use crc_fast::CrcAlgorithm;
use md5::{Digest, Md5};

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
