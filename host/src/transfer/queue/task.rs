//! A job as the guest gives it, and as the grants allow it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::error::{Error, Result};
use crate::grants::{Authorised, Gate, ToDelete, ToRead, ToWrite};
use crate::path::BlobPath;
use crate::transfer::copy::{Copied, Version};
use crate::transfer::moves::Movable;
use crate::transfer::update::Updatable;
use crate::values::{Action, Entry, Operation, Stat};

/// What a tree operation does to one file or folder.
pub struct Job {
    pub id: u64,
    pub operation: Operation,
    /// The source.
    pub entry: Entry,
    pub known: Known,
    pub destination_key: String,
    /// The content type for a source that has none.
    pub fallback_type: Option<String>,
    /// Why a sync needs it.
    pub reason: String,
}

/// How much the guest knows of a job's source.
pub enum Known {
    Key,
    Entry,
    Status(Arc<Stat>),
}

/// One step of a move.
pub enum Step {
    Compare,
    Take,
    Look,
    Delete { if_match: Option<String> },
    End(Option<Error>),
}

/// What a job, or a step of one, has found.
pub enum Answer {
    /// The job needs no further step.
    Done(Copied),
    /// The source of a move is still there.
    Copied(Copied),
    /// What is at the source and at the destination.
    Seen(Option<Version>, Option<Version>),
    Deleted,
}

pub struct Outcome {
    pub id: u64,
    pub answer: Result<Answer>,
}

/// A job that the grants have allowed.
pub struct Task {
    pub job: Job,
    /// What the observer is told. None where there is no observer.
    pub action: Option<Action>,
    pub work: Work,
}

/// An operation, with the rights that it takes.
pub enum Work {
    Copy(Authorised<ToRead>, Authorised<ToWrite>),
    /// The flag tells whether the source had hard links when it was copied.
    Move(Movable, Authorised<ToWrite>, AtomicBool),
    Update(Updatable),
    Delete(Authorised<ToDelete>),
    MakeDir(Authorised<ToWrite>),
}

impl Work {
    pub fn allow(
        operation: Operation,
        (from, source): (&Gate, &BlobPath),
        (to, target): (&Gate, &BlobPath),
    ) -> Result<Self> {
        Ok(match operation {
            Operation::Copy => Self::Copy(from.allow(source)?, to.allow(target)?),
            Operation::Move => {
                Self::Move(from.allow_both(source)?, to.allow(target)?, false.into())
            }
            Operation::Update => Self::Update(from.allow_both(source)?),
            Operation::Delete => Self::Delete(from.allow(source)?),
            Operation::MakeDir => Self::MakeDir(to.allow(target)?),
        })
    }
}
