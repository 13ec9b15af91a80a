//! Enforces grants, on the assumption that a path was built by hand.

use std::path::PathBuf;
use std::sync::Arc;

use super::quota::{Overrun, Quota};
use super::refusal::LastRefusal;
use super::{Access, Decision, Grants, links};
use crate::backend::Meter;
use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;

/// The code of a denial. On this one the guest tries a path's other meaning.
const NOT_GRANTED: &str = "NotGranted";

/// How the message of a denial begins where a further grant would lift it.
const NO_GRANT: &str = "no grant allows";

pub(super) fn denial(message: String) -> Error {
    Error::new(ErrorKind::PermissionDenied, message).with_code(NOT_GRANTED)
}

/// Refuses keys with odd parts, which some stores fold into other keys.
fn check_is_plain(path: &BlobPath) -> Result<()> {
    path.validate()?;
    let is_odd = |part: &str| matches!(part, "" | "." | "..") || part.contains('\\');
    if path.key().split_terminator('/').any(is_odd) {
        let rule = "under grants a key cannot have an empty part, a dot part or a backslash";
        return Err(denial(rule.into()));
    }
    Ok(())
}

/// One set of grants, with what is left of its quotas.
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
            path.key().starts_with(prefix.key()) && path.unmarked().relative_to(prefix).is_ok()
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
                let granted =
                    if path.is_marked() { prefix.clone().marked() } else { prefix.clone() };
                if let (Some(file), Some(folder)) = (os_path(path)?, os_path(&granted)?)
                    && !links::stay_inside(&file, &folder)
                {
                    continue;
                }
                // The grant's region, and not the caller's, chooses the endpoint.
                return Ok((*access, granted.at(path.key())));
            }
        }
        let wanted: Vec<_> = any_of.iter().map(|access| access.as_str()).collect();
        Err(denial(format!("{NO_GRANT} {}", wanted.join(" or "))))
    }
}

/// Every set of grants that a client has been put under. Each must agree.
#[derive(Clone, Default)]
pub struct Guards {
    /// Newest first, so that the earliest has the last word on the endpoint.
    all: Arc<[Arc<Guard>]>,
    /// Set for a plugin.
    pub overrun: Option<Overrun>,
    pub last_refusal: Option<LastRefusal>,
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
        Self { all, overrun: self.overrun.clone(), last_refusal: self.last_refusal.clone() }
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
        self.audit(access, path, verdict.as_ref().err());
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

    /// Tells every hook the outcome, whichever set of grants settled it.
    pub fn audit(&self, access: Option<Access>, path: &BlobPath, refusal: Option<&Error>) {
        match (&self.last_refusal, access, refusal) {
            (Some(last), Some(access), Some(refusal))
                if refusal.message().starts_with(NO_GRANT) =>
            {
                last.note_missing_grant(access, &path.unmarked());
            }
            (Some(last), _, Some(refusal)) => last.note_error(refusal),
            _ => {}
        }
        for audit in self.all.iter().filter_map(|guard| guard.grants.audit.as_ref()) {
            audit(Decision { access, path: &path.unmarked(), refusal });
        }
    }

    /// Whether a path that is allowed something has this access too.
    pub fn covers(&self, path: &BlobPath, access: Access) -> bool {
        self.all.iter().all(|guard| guard.covering(path, access).next().is_some())
    }

    /// Refuses to list a grant's own `in` as a prefix, which would show `in2` too.
    pub fn check_prefix_stays_inside(&self, prefix: &BlobPath) -> Result<()> {
        for guard in self.all.iter() {
            let covering: Vec<_> = guard.covering(prefix, Access::List).collect();
            let spills = |granted: &&BlobPath| granted.key() == prefix.key() && prefix.is_file();
            if !covering.is_empty() && covering.iter().all(spills) {
                let refusal =
                    denial(format!("{NO_GRANT} list of all that begins so")).with_path(prefix);
                self.audit(Some(Access::List), prefix, Some(&refusal));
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
                self.audit(None, path, Some(&refusal));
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

    /// Returns the bytes of a copy that was declined, and will be charged again as it is streamed.
    pub fn refund(&self, bytes: u64) {
        for guard in self.all.iter() {
            guard.read.refund(bytes);
            guard.written.refund(bytes);
        }
    }
}

impl Meter for Guards {
    fn charge_request(&self, path: &BlobPath) -> Result<()> {
        self.charge_requests(path, 1)
    }

    fn charge_read(&self, path: &BlobPath, bytes: u64) -> Result<()> {
        Guards::charge_read(self, path, bytes)
    }
}
