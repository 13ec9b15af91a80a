//! Jobs in the host's queue, each followed from its first step to its last.

use std::collections::BTreeMap;

use super::moves::{Next, Stage};
use super::wit::{
    Answer, Copied, Entry, Job, Knowledge, Location, Operation, Outcome, Queue, Step, Terms, Traits,
};
use crate::bindings::stores;
use crate::rules::fallback_type;
use crate::{Error, ErrorKind, Result};

/// The most jobs that are left unfinished. It is more than a page, so that the next page is listed
/// meanwhile.
const BACKLOG: usize = 1800;
/// The same for deletes, which go by the thousand in one request.
const BACKLOG_OF_DELETES: usize = 16_000;

impl Job {
    pub(super) fn new(operation: Operation, entry: Entry, key: String, reason: &str) -> Self {
        let (fallback_type, reason) = (fallback_type(&entry.key, &key), reason.to_owned());
        let known = Knowledge::Entry;
        Self { id: 0, operation, entry, known, destination_key: key, fallback_type, reason }
    }
}

struct Pending<T> {
    tag: T,
    /// How far a move has come, and the key of its source.
    stage: Option<(Stage, String)>,
}

/// The jobs from one source to one destination. Each has a tag, which comes back with its result.
pub struct Jobs<T> {
    pub queue: Queue,
    pub source: Location,
    may_meet: bool,
    guards_deletes: bool,
    pending: BTreeMap<u64, Pending<T>>,
    next_id: u64,
    backlog: usize,
    /// Whether a job may need a further step, which must not wait for other jobs.
    has_moves: bool,
}

impl<T> Jobs<T> {
    pub fn new(source: &Location, destination: &Location, terms: &Terms) -> Self {
        Self {
            queue: Queue::new(source, destination, terms),
            source: source.clone(),
            may_meet: stores::may_meet(source, destination),
            guards_deletes: source.has_traits(Traits::GUARDS_DELETES),
            pending: BTreeMap::new(),
            next_id: 0,
            backlog: BACKLOG,
            has_moves: false,
        }
    }

    /// Starts jobs, waits while too many are unfinished, and gives those that have ended.
    pub fn push(&mut self, jobs: impl Iterator<Item = (Job, T)>) -> Vec<(T, Result<Copied>)> {
        let (mut numbered, mut steps) = (Vec::new(), Vec::new());
        for (job, tag) in jobs {
            let id = self.next_id;
            self.next_id += 1;
            self.backlog =
                if job.operation == Operation::Delete { BACKLOG_OF_DELETES } else { BACKLOG };
            let stage = (job.operation == Operation::Move).then(|| {
                let (stage, step) =
                    Stage::first(self.may_meet && job.entry.key == job.destination_key);
                steps.push((id, step));
                (stage, job.entry.key.clone())
            });
            self.pending.insert(id, Pending { tag, stage });
            numbered.push(Job { id, ..job });
        }
        self.has_moves |= !steps.is_empty();
        self.queue.push(&numbered);
        self.advance(&steps);
        self.collect_until(self.backlog)
    }

    /// Waits for every job.
    pub fn drain(&mut self) -> Vec<(T, Result<Copied>)> {
        self.collect_until(0)
    }

    fn advance(&self, steps: &[(u64, Step)]) {
        if !steps.is_empty() {
            self.queue.advance(steps);
        }
    }

    fn collect_until(&mut self, most_pending: usize) -> Vec<(T, Result<Copied>)> {
        let mut ended = Vec::new();
        loop {
            let excess = self.pending.len().saturating_sub(most_pending);
            let count = if self.has_moves { excess.min(1) } else { excess };
            let mut steps = Vec::new();
            for outcome in self.queue.wait(count as u32) {
                ended.extend(self.follow(outcome, &mut steps));
            }
            self.advance(&steps);
            if self.pending.len() <= most_pending {
                return ended;
            }
        }
    }

    /// The job's result, if this outcome ends it. A move's next step is added to `steps`.
    fn follow(
        &mut self,
        Outcome { id, answer }: Outcome,
        steps: &mut Vec<(u64, Step)>,
    ) -> Option<(T, Result<Copied>)> {
        let Pending { tag, stage } = self.pending.remove(&id)?;
        let Some((stage, key)) = stage else { return Some((tag, answer.and_then(Answer::result))) };
        match stage.next(answer, self.guards_deletes) {
            Next::Step(stage, step) => {
                steps.push((id, step));
                self.pending.insert(id, Pending { tag, stage: Some((stage, key)) });
                None
            }
            Next::End(result) => {
                let result =
                    result.map_err(|it| it.with_path(&self.source.with_key(key).display()));
                steps.push((id, Step::End(result.as_ref().err().cloned())));
                Some((tag, result))
            }
        }
    }
}

impl Answer {
    /// What has come of a job that needs no further step.
    pub(super) fn result(self) -> Result<Copied> {
        match self {
            Self::Done(copied) => Ok(copied),
            _ => Err(Error::new(ErrorKind::Other, "the host has answered another question")),
        }
    }
}

/// Runs one job to its end.
pub fn run(source: &Location, target: &Location, job: Job, terms: &Terms) -> Result<Copied> {
    let mut jobs = Jobs::new(source, target, terms);
    let ended = jobs.push([(job, ())].into_iter()).pop().or_else(|| jobs.drain().pop());
    ended.ok_or_else(|| source.error(ErrorKind::Cancelled, "was cancelled"))?.1
}
