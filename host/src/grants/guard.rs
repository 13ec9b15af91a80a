//! Enforces grants, on the assumption that a path was built by hand.

use std::path::PathBuf;
use std::sync::Arc;

use super::quota::{Overrun, Quota};
use super::{Access, Decision, Grants, links};
use crate::{BlobPath, Error, ErrorKind, Result};

/// The guest knows this code: it then tries a path's other meaning.
const NOT_GRANTED: &str = "NotGranted";

fn denial(message: String) -> Error {
    Error::new(ErrorKind::PermissionDenied, message).with_code(NOT_GRANTED)
}

/// Some stores fold such keys into others.
fn check_is_plain(path: &BlobPath) -> Result<()> {
    path.validate()?;
    let is_odd = |part: &str| matches!(part, "" | "." | "..") || part.contains('\\');
    if path.key().split_terminator('/').any(is_odd) {
        let rule = "under grants a key cannot have an empty part, a dot part or a backslash";
        return Err(denial(rule.into()));
    }
    Ok(())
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

    fn decide(
        &self,
        path: &BlobPath,
        any_of: &[Access],
        os_path: &impl Fn(&BlobPath) -> Result<Option<PathBuf>>,
    ) -> Result<(Access, BlobPath)> {
        for access in any_of {
            for prefix in self.covering(path, *access) {
                if let (Some(file), Some(folder)) = (os_path(path)?, os_path(prefix)?)
                    && !links::stay_inside(&file, &folder)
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
pub struct Guards {
    /// The earliest comes last, and so has the last word on the endpoint.
    all: Arc<[Arc<Guard>]>,
    /// Set for a plugin.
    pub overrun: Option<Overrun>,
}

impl Guards {
    pub fn with(&self, grants: Grants) -> Self {
        let guard = Guard {
            read: Quota::new(grants.bytes_read, "bytes read"),
            written: Quota::new(grants.bytes_written, "bytes written"),
            requests: Quota::new(grants.requests, "requests"),
            grants,
        };
        let all = [Arc::new(guard)].into_iter().chain(self.all.iter().cloned()).collect();
        Self { all, overrun: self.overrun.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn allow(
        &self,
        path: &BlobPath,
        any_of: &[Access],
        os_path: impl Fn(&BlobPath) -> Result<Option<PathBuf>>,
    ) -> Result<BlobPath> {
        let (mut access, mut allowed) = (any_of.first().copied(), path.clone());
        if self.is_empty() {
            return Ok(allowed);
        }
        let verdict = check_is_plain(path).and_then(|()| {
            self.all.iter().try_for_each(|guard| {
                let (given, to_send) = guard.decide(path, any_of, &os_path)?;
                (access, allowed) = (Some(given), to_send);
                Ok(())
            })
        });
        let verdict = verdict.map_err(|refusal| refusal.with_path(path));
        self.tell(access, path, verdict.as_ref().err());
        verdict.map(|()| allowed)
    }

    /// Like `allow`, for a look that no hook needs to hear of.
    pub fn would_allow(
        &self,
        path: &BlobPath,
        any_of: &[Access],
        os_path: impl Fn(&BlobPath) -> Result<Option<PathBuf>>,
    ) -> bool {
        check_is_plain(path).is_ok()
            && self.all.iter().all(|guard| guard.decide(path, any_of, &os_path).is_ok())
    }

    /// Every hook hears the outcome, whichever set of grants settled it.
    fn tell(&self, access: Option<Access>, path: &BlobPath, refusal: Option<&Error>) {
        for audit in self.all.iter().filter_map(|guard| guard.grants.audit.as_ref()) {
            audit(Decision { access, path, refusal });
        }
    }

    /// Whether a path that is allowed something has this access too.
    pub fn covers(&self, path: &BlobPath, access: Access) -> bool {
        self.all.iter().all(|guard| guard.covering(path, access).next().is_some())
    }

    /// As a prefix to list, a grant's own `in` would show `in2` too.
    pub fn check_prefix_stays_inside(&self, prefix: &BlobPath) -> Result<()> {
        for guard in self.all.iter() {
            let covering: Vec<_> = guard.covering(prefix, Access::List).collect();
            let spills = |granted: &&BlobPath| granted.key() == prefix.key() && prefix.is_file();
            if !covering.is_empty() && covering.iter().all(spills) {
                let refusal =
                    denial("no grant allows list of all that begins so".into()).with_path(prefix);
                self.tell(Some(Access::List), prefix, Some(&refusal));
                return Err(refusal);
            }
        }
        Ok(())
    }

    fn charge(&self, path: &BlobPath, amount: u64, quota: fn(&Guard) -> &Quota) -> Result<()> {
        if path.is_os() {
            return Ok(());
        }
        self.overrun.iter().try_for_each(Overrun::check)?;
        for (index, guard) in self.all.iter().enumerate() {
            if let Err(refusal) = quota(guard).charge(amount) {
                self.all[..index].iter().for_each(|charged| quota(charged).refund(amount));
                let refusal = refusal.with_path(path);
                self.tell(None, path, Some(&refusal));
                self.overrun.iter().for_each(|overrun| overrun.record(&refusal));
                return Err(refusal);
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
        for guard in self.all.iter() {
            guard.read.refund(bytes);
            guard.written.refund(bytes);
        }
    }
}
