//! Enforces grants, on the assumption that a path was built by hand.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Access, Decision, Grants};
use crate::backends::disk::real_path;
use crate::{BlobPath, Error, ErrorKind, Result};

/// The guest knows this code: it then tries a path's other meaning.
const NOT_GRANTED: &str = "NotGranted";

fn denial(message: String) -> Error {
    Error::new(ErrorKind::PermissionDenied, message).with_code(NOT_GRANTED)
}

struct Quota {
    limit: Option<u64>,
    used: AtomicU64,
    unit: &'static str,
}

impl Quota {
    fn new(limit: Option<u64>, unit: &'static str) -> Self {
        Self { limit, used: AtomicU64::new(0), unit }
    }

    fn charge(&self, amount: u64) -> Result<()> {
        let Some(limit) = self.limit else { return Ok(()) };
        let add = |used: u64| used.checked_add(amount).filter(|total| *total <= limit);
        self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).map(drop).map_err(|_| {
            Error::new(ErrorKind::LimitExceeded, format!("over the quota of {limit} {}", self.unit))
        })
    }

    fn refund(&self, amount: u64) {
        let _ = self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |used| used.checked_sub(amount));
    }
}

struct Guard {
    grants: Grants,
    read: Quota,
    written: Quota,
    requests: Quota,
}

impl Guard {
    fn covering<'a>(
        &'a self,
        path: &'a BlobPath,
        access: Access,
    ) -> impl Iterator<Item = &'a BlobPath> {
        let giving = self.grants.prefixes.iter().filter(move |(given, _)| given.contains(&access));
        // `relative_to` takes `in` for the folder `in/`, but here `in` would be a blob outside it.
        giving.map(|(_, prefix)| prefix).filter(|prefix| {
            path.key().starts_with(prefix.key()) && path.relative_to(prefix).is_ok()
        })
    }

    fn tell(&self, access: Option<Access>, path: &BlobPath, refusal: Option<&Error>) {
        if let Some(audit) = &self.grants.audit {
            audit(Decision { access, path, refusal });
        }
    }

    fn decide(
        &self,
        path: &BlobPath,
        any_of: &[Access],
        os_path: &impl Fn(&BlobPath) -> Result<Option<PathBuf>>,
    ) -> Result<(Access, BlobPath)> {
        path.validate()?;
        let is_odd = |part: &str| matches!(part, "" | "." | "..") || part.contains('\\');
        if path.key().split_terminator('/').any(is_odd) {
            let rule = "under grants a key cannot have an empty part, a dot part or a backslash";
            return Err(denial(rule.into()));
        }
        for access in any_of {
            for prefix in self.covering(path, *access) {
                // A link can lead out of a prefix without leaving its root.
                if let (Some(file), Some(folder)) = (os_path(path)?, os_path(prefix)?)
                    && !real_path(&file).starts_with(real_path(&folder))
                {
                    continue;
                }
                // The grant's region, and not the caller's, chooses the endpoint.
                return Ok((*access, prefix.at(path.key())));
            }
        }
        let wanted: Vec<_> = any_of.iter().map(|access| access.as_str()).collect();
        Err(denial(format!("no grant allows {}", wanted.join(" or "))))
    }
}

/// Every set of grants that a client has been put under. Each must agree.
#[derive(Clone, Default)]
pub struct Guards(Arc<[Arc<Guard>]>);

impl Guards {
    pub fn with(&self, grants: Grants) -> Self {
        let guard = Guard {
            read: Quota::new(grants.bytes_read, "bytes read"),
            written: Quota::new(grants.bytes_written, "bytes written"),
            requests: Quota::new(grants.requests, "requests"),
            grants,
        };
        // The earliest comes last, and so has the last word on the endpoint.
        Self([Arc::new(guard)].into_iter().chain(self.0.iter().cloned()).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn allow(
        &self,
        path: &BlobPath,
        any_of: &[Access],
        os_path: impl Fn(&BlobPath) -> Result<Option<PathBuf>>,
    ) -> Result<BlobPath> {
        self.0.iter().try_fold(path.clone(), |_, guard| {
            let decision =
                guard.decide(path, any_of, &os_path).map_err(|error| error.with_path(path));
            let access =
                decision.as_ref().map_or(any_of.first().copied(), |(given, _)| Some(*given));
            guard.tell(access, path, decision.as_ref().err());
            decision.map(|(_, allowed)| allowed)
        })
    }

    /// Whether a path that is allowed something has this access too.
    pub fn covers(&self, path: &BlobPath, access: Access) -> bool {
        self.0.iter().all(|guard| guard.covering(path, access).next().is_some())
    }

    /// As a prefix to list, a grant's own `in` would show `in2` too.
    pub fn check_prefix_stays_inside(&self, prefix: &BlobPath) -> Result<()> {
        for guard in self.0.iter() {
            let covering: Vec<_> = guard.covering(prefix, Access::List).collect();
            let spills = |granted: &&BlobPath| granted.key() == prefix.key() && prefix.is_file();
            if !covering.is_empty() && covering.iter().all(spills) {
                let refusal =
                    denial("no grant allows list of all that begins so".into()).with_path(prefix);
                guard.tell(Some(Access::List), prefix, Some(&refusal));
                return Err(refusal);
            }
        }
        Ok(())
    }

    fn charge(&self, path: &BlobPath, amount: u64, quota: fn(&Guard) -> &Quota) -> Result<()> {
        for guard in self.0.iter().filter(|_| !path.is_os()) {
            if let Err(refusal) = quota(guard).charge(amount) {
                guard.tell(None, path, Some(&refusal));
                return Err(refusal.with_path(path));
            }
        }
        Ok(())
    }

    pub fn charge_requests(&self, path: &BlobPath, count: u64) -> Result<()> {
        self.charge(path, count, |guard| &guard.requests)
    }

    pub fn charge_read(&self, path: &BlobPath, bytes: u64) -> Result<()> {
        self.charge(path, bytes, |guard| &guard.read)
    }

    pub fn charge_written(&self, path: &BlobPath, bytes: u64) -> Result<()> {
        self.charge(path, bytes, |guard| &guard.written)
    }

    /// For a server copy that was declined, and will be charged again as it is streamed.
    pub fn refund(&self, bytes: u64) {
        for guard in self.0.iter() {
            guard.read.refund(bytes);
            guard.written.refund(bytes);
        }
    }
}
