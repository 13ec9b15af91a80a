//! A job as the guest gives it, and as the grants allow it.

use crate::error::Result;
use crate::grants::{Authorised, Gate, ToDelete, ToRead, ToWrite};
use crate::path::BlobPath;
use crate::transfer::copy::Copied;
use crate::transfer::update::Updatable;
use crate::values::{Action, Entry, Operation};

/// One step of a tree operation.
pub struct Job {
    pub id: u64,
    pub operation: Operation,
    /// The source, as it was listed.
    pub entry: Entry,
    pub destination_key: String,
    /// The content type for a source that has none.
    pub fallback_type: Option<String>,
    /// Why a sync needs it.
    pub reason: String,
}

/// What came of the job with this id.
pub struct Outcome {
    pub id: u64,
    pub result: Result<Copied>,
}

/// A job that the grants have allowed.
pub struct Task {
    pub id: u64,
    pub entry: Entry,
    pub fallback_type: Option<String>,
    /// What the observer is told. None where there is no observer.
    pub action: Option<Action>,
    pub work: Work,
}

/// An operation, with the rights that it takes.
pub enum Work {
    Copy(Authorised<ToRead>, Authorised<ToWrite>),
    Move((Authorised<ToRead>, Authorised<ToDelete>), Authorised<ToWrite>),
    Update(Updatable),
    Delete(Authorised<ToDelete>),
    MakeDir(Authorised<ToWrite>),
}

impl Work {
    pub fn allow(
        gate: &Gate,
        operation: Operation,
        source: &BlobPath,
        target: &BlobPath,
    ) -> Result<Self> {
        Ok(match operation {
            Operation::Copy => Self::Copy(gate.allow(source)?, gate.allow(target)?),
            Operation::Move => Self::Move(gate.allow_both(source)?, gate.allow(target)?),
            Operation::Update => Self::Update(gate.allow_both(source)?),
            Operation::Delete => Self::Delete(gate.allow(source)?),
            Operation::MakeDir => Self::MakeDir(gate.allow(target)?),
        })
    }
}
