//! Enforces grants, on the assumption that a path was built by hand.

use std::path::PathBuf;
use std::sync::Arc;

use super::quota::{Overrun, Quota};
use super::refusal::LastRefusal;
use super::{Access, Decision, Grants, links};
use crate::backend::Meter;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::os::real_path;
use crate::path::BlobPath;

/// The code of a denial. On this one the guest tries a path's other meaning.
const NOT_GRANTED: &str = "NotGranted";

/// How the message of a denial begins where a further grant would lift it.
const NO_GRANT: &str = "no grant allows";

/// Tells where a file lies, if its store is a disk.
pub trait OsPath: Fn(&BlobPath) -> Result<Option<PathBuf>> {}

impl<F: Fn(&BlobPath) -> Result<Option<PathBuf>>> OsPath for F {}

fn lies_in(path: &BlobPath, prefix: &BlobPath) -> bool {
    // `relative_to` takes `in` for the folder `in/`, but here `in` would be a blob outside it.
    path.key().starts_with(prefix.key()) && path.relative_to(prefix).is_ok()
}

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
pub struct Guard {
    grants: Grants,
    read: Quota,
    written: Quota,
    requests: Quota,
}

impl Guard {
    pub fn new(grants: Grants) -> Arc<Self> {
        Arc::new(Self {
            read: Quota::new(grants.bytes_read, "bytes read"),
            written: Quota::new(grants.bytes_written, "bytes written"),
            requests: Quota::new(grants.requests, "requests"),
            grants,
        })
    }

    fn covering<'a>(
        &'a self,
        path: &'a BlobPath,
        access: Access,
    ) -> impl Iterator<Item = &'a BlobPath> {
        let giving = self.grants.prefixes.iter().filter(move |(given, _)| given.contains(&access));
        giving.map(|(_, prefix)| prefix).filter(|prefix| lies_in(path, prefix))
    }

    /// Whether the path is in a read-only folder that lies within this grant's prefix. On a disk, a
    /// link or another kind of path may lead there.
    fn is_read_only(&self, path: &BlobPath, prefix: &BlobPath, os_path: &impl OsPath) -> bool {
        let real = |path: &BlobPath| os_path(path).ok().flatten().map(|it| real_path(&it));
        self.grants.read_only.iter().any(|folder| {
            let on_disk = || {
                let (file, folder, prefix) = (real(path)?, real(folder)?, real(prefix)?);
                Some(file.starts_with(&folder) && !prefix.starts_with(&folder))
            };
            let is_within = |path: &BlobPath| lies_in(&path.to_dir(), folder);
            (is_within(path) && !is_within(prefix)) || on_disk() == Some(true)
        })
    }

    fn decide(
        &self,
        path: &BlobPath,
        any_of: &[Access],
        os_path: &impl OsPath,
    ) -> Result<(Access, BlobPath)> {
        let mut is_read_only = false;
        for access in any_of {
            for prefix in self.covering(path, *access) {
                let changes = matches!(access, Access::Write | Access::Delete);
                if changes && self.is_read_only(path, prefix, os_path) {
                    is_read_only = true;
                    continue;
                }
                if let (Some(file), Some(folder)) = (os_path(path)?, os_path(prefix)?)
                    && !links::stay_inside(&file, &folder)
                {
                    continue;
                }
                // The grant's region, and not the caller's, chooses the endpoint.
                return Ok((*access, prefix.at(path.key())));
            }
        }
        if is_read_only {
            return Err(denial("it is in a read-only mount".into()));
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
    pub fn with(&self, guard: &Arc<Guard>) -> Self {
        Self { all: [guard].into_iter().chain(&*self.all).cloned().collect(), ..self.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn limit_reads(&self) -> bool {
        self.all.iter().any(|guard| guard.grants.bytes_read.is_some())
    }

    pub fn apply_to(&self, path: &BlobPath) -> bool {
        !path.is_os() && !self.is_empty()
    }

    pub fn allow(
        &self,
        path: &BlobPath,
        any_of: &[Access],
        os_path: impl OsPath,
    ) -> Result<BlobPath> {
        let (mut access, mut allowed) = (any_of.first().copied(), path.clone());
        if self.all.is_empty() {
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
    pub fn would_allow(&self, path: &BlobPath, any_of: &[Access], os_path: impl OsPath) -> bool {
        check_is_plain(path).is_ok()
            && self.all.iter().all(|guard| guard.decide(path, any_of, &os_path).is_ok())
    }

    /// Whether a read-only mount forbids changing a path that a wider grant covers.
    #[cfg(feature = "plugins")]
    pub fn is_read_only(&self, path: &BlobPath, os_path: impl OsPath) -> bool {
        self.all.iter().filter(|guard| !guard.grants.read_only.is_empty()).any(|guard| {
            let mut covering = guard.covering(path, Access::Write);
            covering.any(|prefix| guard.is_read_only(path, prefix, &os_path))
                && guard.decide(path, &[Access::Write], &os_path).is_err()
        })
    }

    /// Refuses a change to all that is in a folder, if a read-only mount lies in it.
    pub fn check_holds_no_read_only(&self, folder: &BlobPath) -> Result<()> {
        let mut mounts = self.all.iter().flat_map(|guard| &guard.grants.read_only);
        if !mounts.any(|mount| lies_in(mount, folder) && mount.key() != folder.key()) {
            return Ok(());
        }
        let refusal = denial("it holds a read-only mount".into()).with_path(folder);
        self.audit(Some(Access::Delete), folder, Some(&refusal));
        Err(refusal)
    }

    /// Tells every hook the outcome, whichever set of grants settled it.
    pub fn audit(&self, access: Option<Access>, path: &BlobPath, refusal: Option<&Error>) {
        match (&self.last_refusal, access, refusal) {
            (Some(last), Some(access), Some(refusal))
                if refusal.message().starts_with(NO_GRANT) =>
            {
                last.note_missing_grant(access, path);
            }
            (Some(last), _, Some(refusal)) => last.note_error(refusal),
            _ => {}
        }
        for audit in self.all.iter().filter_map(|guard| guard.grants.audit.as_ref()) {
            audit(Decision { access, path, refusal });
        }
    }

    /// Whether a path that is allowed something has this access too.
    pub fn covers(&self, path: &BlobPath, access: Access) -> bool {
        self.all.iter().all(|guard| guard.covering(path, access).next().is_some())
    }

    /// Refuses to list a grant's own `in` as a prefix, which would show `in2` too.
    pub fn check_prefix_stays_inside(&self, prefix: &BlobPath) -> Result<()> {
        for guard in &*self.all {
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

    /// Charges every quota, or none.
    fn try_charge(&self, amount: u64, quota: fn(&Guard) -> &Quota) -> Result<()> {
        let all = &self.all;
        all.iter().enumerate().try_for_each(|(index, guard)| {
            let refund = |_: &Error| all[..index].iter().for_each(|it| quota(it).refund(amount));
            quota(guard).charge(amount).inspect_err(refund)
        })
    }

    fn charge(&self, path: &BlobPath, amount: u64, quota: fn(&Guard) -> &Quota) -> Result<()> {
        if path.is_os() {
            return Ok(());
        }
        self.overrun.iter().try_for_each(Overrun::check)?;
        self.try_charge(amount, quota).with_path(path).inspect_err(|refusal| {
            self.audit(None, path, Some(refusal));
            self.overrun.iter().for_each(|overrun| overrun.record(refusal));
        })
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
    pub fn refund_read(&self, source: &BlobPath, bytes: u64) {
        self.all.iter().filter(|_| !source.is_os()).for_each(|guard| guard.read.refund(bytes));
    }

    pub fn refund_written(&self, target: &BlobPath, bytes: u64) {
        self.all.iter().filter(|_| !target.is_os()).for_each(|guard| guard.written.refund(bytes));
    }
}

impl Meter for Guards {
    fn charge_request(&self, path: &BlobPath) -> Result<()> {
        self.charge_requests(path, 1)
    }

    fn charge_read(&self, path: &BlobPath, bytes: u64) -> Result<()> {
        Guards::charge_read(self, path, bytes)
    }

    fn try_charge_read(&self, _: &BlobPath, bytes: u64) -> bool {
        self.try_charge(bytes, |guard| &guard.read).is_ok()
    }
}
