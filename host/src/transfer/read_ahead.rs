//! Pages of a listing that are fetched before the guest asks for them.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use tokio_util::task::AbortOnDropHandle;

use crate::backend::{Page, PageRequest};
use crate::error::{Result, joined};
use crate::grants::{Authorised, Gate, ToList};
use crate::path::BlobPath;

/// The most pages that one range is followed for.
const MAX_RANGE_PAGES: u32 = 6;
/// The weight of all that is held. Past it the oldest page goes, and is fetched again if needed.
const MAX_WEIGHT: usize = 192;
/// The weight of a range's page, which is a full one. The first page of a folder weighs 1.
const RANGE_WEIGHT: usize = 3;

/// A page to fetch.
#[derive(Clone)]
pub struct Planned {
    pub prefix: Authorised<ToList>,
    pub request: PageRequest,
    /// Where its range ends, if it is part of one.
    pub until: Option<String>,
}

struct Fetch {
    planned: Planned,
    /// Whether it has a lane. A page that is needed does not wait for one.
    is_sent: Arc<AtomicBool>,
    page: AbortOnDropHandle<Result<Page>>,
}

/// The pages under way or at hand for one operation, oldest first. Dropping it cancels them.
#[derive(Default)]
pub struct ReadAhead(Mutex<VecDeque<Fetch>>);

impl Planned {
    fn weight(&self) -> usize {
        if self.until.is_some() { RANGE_WEIGHT } else { 1 }
    }

    fn is_for(&self, prefix: &BlobPath, asked: &PageRequest) -> bool {
        let shape = |it: &PageRequest| (it.one_level, it.versions, it.size, it.skip.is_some());
        let own = &self.request;
        (&own.token, &own.start_after) == (&asked.token, &asked.start_after)
            && *self.prefix == *prefix
            && shape(own) == shape(asked)
    }

    /// The page after this one, if that still lies in the range.
    fn following(self, page: &Page) -> Option<Self> {
        let until = self.until.as_deref()?;
        let start = self.request.start_after.as_deref().unwrap_or_default();
        // A key before the start shows a store that ignores it.
        let is_inside =
            page.entries.iter().all(|entry| (start..=until).contains(&entry.path.key()));
        let token = Some(page.next.clone().filter(|_| is_inside)?);
        Some(Self { request: PageRequest { token, start_after: None, ..self.request }, ..self })
    }
}

impl ReadAhead {
    fn fetches(&self) -> MutexGuard<'_, VecDeque<Fetch>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn start(self: &Arc<Self>, gate: &Gate, planned: Planned) {
        self.start_nth(gate.clone(), planned, 1);
    }

    fn start_nth(self: &Arc<Self>, gate: Gate, planned: Planned, number: u32) {
        let (owner, own) = (Arc::downgrade(self), planned.clone());
        let lane = gate.cx.scheduler.try_spare_lane(0);
        let is_sent = Arc::new(AtomicBool::new(lane.is_some()));
        let sent = is_sent.clone();
        let page = AbortOnDropHandle::new(tokio::spawn(async move {
            let _lane = match lane {
                Some(lane) => lane,
                None => gate.cx.scheduler.spare_lane(0).await,
            };
            sent.store(true, Ordering::Relaxed);
            Self::fetch(owner, gate, own, number).await
        }));
        let mut fetches = self.fetches();
        fetches.push_back(Fetch { planned, is_sent, page });
        while fetches.iter().map(|fetch| fetch.planned.weight()).sum::<usize>() > MAX_WEIGHT {
            fetches.pop_front();
        }
    }

    /// Fetches a page, and starts the one after it before this one can be taken.
    async fn fetch(owner: Weak<Self>, gate: Gate, planned: Planned, number: u32) -> Result<Page> {
        let page = gate.list(&planned.prefix, &planned.request).await?;
        let following = planned.following(&page).filter(|_| number < MAX_RANGE_PAGES);
        if let Some((owner, following)) = owner.upgrade().zip(following) {
            owner.start_nth(gate, following, number + 1);
        }
        Ok(page)
    }

    /// The page for this request, if it has been asked for already.
    pub async fn take(&self, prefix: &BlobPath, request: &PageRequest) -> Option<Result<Page>> {
        let fetch = {
            let mut fetches = self.fetches();
            let index = fetches.iter().position(|fetch| fetch.planned.is_for(prefix, request))?;
            fetches.remove(index).filter(|fetch| fetch.is_sent.load(Ordering::Relaxed))?
        };
        Some(joined(fetch.page.await))
    }
}
