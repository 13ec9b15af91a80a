//! The two ends of a transfer, each with its own connections and grants.

use super::Operator;
use crate::backend::PageRequest;
use crate::error::{Error, Result};
use crate::grants::{Gate, Grants, Guard};
use crate::path::{BlobPath, Kind};

/// The operator that reaches the sources of transfers.
#[derive(Clone)]
pub struct SourceEnd {
    operator: Operator,
    /// Whether a `local://` source is its path too.
    has_disk: bool,
}

/// A path, and which end of a transfer it is at.
#[derive(Clone)]
pub struct End {
    pub path: BlobPath,
    /// Whether it is reached through the source's operator.
    pub at_source: bool,
}

/// An endpoint in one spelling, as far as that can be told without asking it.
fn canonical(endpoint: &str) -> String {
    let endpoint = endpoint.trim_end_matches('/').to_ascii_lowercase();
    let is_aws = endpoint.starts_with("https://s3") && endpoint.ends_with(".amazonaws.com");
    let is_usual_partition = is_aws && !endpoint.contains("us-gov-");
    if is_usual_partition {
        String::new()
    } else {
        endpoint.replace("://localhost", "://127.0.0.1")
    }
}

impl Operator {
    fn set_source(&mut self, gate: Gate, has_disk: bool) {
        self.source = Some(Box::new(SourceEnd { operator: Self::new(gate, None), has_disk }));
    }

    /// Has sources reached through the other's connections, under this one's grants.
    pub fn take_sources_from(&mut self, other: &Self) -> Result<()> {
        if other.gate.has_grants() {
            let message = "a client under grants cannot be the source of another";
            return Err(
                Error::invalid_input(message).with_hint("put the grants on the joined client")
            );
        }
        self.set_source(self.gate.guarding(&other.gate), false);
        Ok(())
    }

    /// The operator of one transfer, whose ends each keep their own operator's grants.
    pub fn between((source, from): (&Self, &BlobPath), (own, to): (&Self, &BlobPath)) -> Self {
        let mut joined = own.clone();
        // A disk has no connections, so a download takes its settings from the other end.
        if to.kind() == Kind::LOCAL && from.kind() != Kind::LOCAL {
            let variables = own.gate.cx.variables.clone();
            joined.gate.cx = source.gate.cx.clone();
            (joined.gate.cx.variables, joined.state_dir) = (variables, source.state_dir.clone());
        }
        joined.set_source(source.gate.clone(), true);
        joined
    }

    /// Narrows both ends to what these grants allow as well. They share its quotas.
    pub fn restrict(&mut self, grants: Grants) {
        let guard = Guard::new(grants);
        self.gate.restrict(&guard);
        self.source.iter_mut().for_each(|source| source.operator.gate.restrict(&guard));
    }

    /// Leaves only its own end, as a plugin has.
    #[cfg(feature = "plugins")]
    pub fn forget_source(&mut self) {
        self.source = None;
    }

    /// The path as the source of a transfer.
    pub fn as_source(&self, path: BlobPath) -> End {
        let is_served = |source: &SourceEnd| source.has_disk || path.kind() != Kind::LOCAL;
        End { at_source: !path.is_os() && self.source.as_deref().is_some_and(is_served), path }
    }

    /// The operator that reaches an end.
    pub fn of(&self, end: &End) -> &Self {
        self.source.as_ref().filter(|_| end.at_source).map_or(self, |source| &source.operator)
    }

    /// The pages that are fetched ahead belong to an end too.
    pub fn list_ahead_at(
        &mut self,
        prefix: &End,
        request: PageRequest,
        until: Option<String>,
    ) -> bool {
        match &mut self.source {
            Some(source) if prefix.at_source => {
                source.operator.list_ahead(&prefix.path, request, until)
            }
            _ => self.list_ahead(&prefix.path, request, until),
        }
    }

    /// The path by which this operator knows the same file. None for a source on another server.
    pub async fn resolve(&self, end: &End) -> Result<Option<BlobPath>> {
        let theirs = &self.of(end).gate;
        let path = theirs.resolve(&end.path)?;
        if !end.at_source || path.is_os() {
            return Ok(Some(path));
        }
        let server = canonical(&theirs.endpoint(&path).await?);
        // The destination may be on another cloud, and this one not set up for it.
        let ours = self.gate.endpoint(&path).await.ok();
        Ok(ours.is_some_and(|ours| canonical(&ours) == server).then_some(path))
    }

    /// Whether two ends are on different connections, which may still lead to one bucket.
    pub fn may_meet(&self, source: &End, destination: &End) -> bool {
        source.at_source != destination.at_source
            && [source, destination].iter().all(|end| !self.of(end).gate.is_on_disk(&end.path))
    }
}
