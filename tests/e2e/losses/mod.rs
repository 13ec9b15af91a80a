//! Servers, renames and stopped processes that could cost data.

mod checksums;
mod conditions;
mod edits;
mod listings;
mod locks;
mod syncs;
