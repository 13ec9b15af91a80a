//! A credential that many requests share, renewed before it expires.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use futures::future::{BoxFuture, FutureExt, Shared};

use crate::backend::Context;
use crate::error::{Error, ErrorKind, NO_CREDENTIALS, Result};

/// How long before its end a credential is renewed: in the background, and then while requests wait.
const RENEW_AHEAD: Duration = Duration::from_secs(5 * 60);
const URGENT_AHEAD: Duration = Duration::from_secs(10);
/// How long they wait for that, while the old one still holds.
const URGENT_WAIT: Duration = Duration::from_secs(2);
/// How long a source is left alone after an outage, and after it has refused or had nothing new.
const SHORT_REST: Duration = Duration::from_millis(250);
const LONG_REST: Duration = Duration::from_secs(5);

/// A credential as its source gives it.
#[derive(Clone)]
pub struct Issued<T> {
    pub value: T,
    /// None for one that lasts until it is rejected.
    pub expires: Option<SystemTime>,
    renew_at: Option<SystemTime>,
}

impl<T> Issued<T> {
    pub fn new(value: T, expires: Option<SystemTime>) -> Self {
        let left = |end: SystemTime| end.duration_since(SystemTime::now()).unwrap_or_default();
        Self { value, expires, renew_at: expires.map(|end| end - RENEW_AHEAD.min(left(end) / 2)) }
    }

    /// A token from a source that does not say how long it lasts. It is renewed every few minutes.
    pub fn without_expiry(value: T) -> Self {
        Self {
            value,
            expires: None,
            renew_at: Some(SystemTime::now() + Duration::from_secs(4 * 60)),
        }
    }

    fn ends_within(&self, time: Duration) -> bool {
        self.expires.is_some_and(|end| end <= SystemTime::now() + time)
    }

    fn is_due(&self) -> bool {
        self.ends_within(URGENT_AHEAD) || self.renew_at.is_some_and(|at| at <= SystemTime::now())
    }
}

struct State<T> {
    current: Option<Issued<T>>,
    fetching: Option<Shared<BoxFuture<'static, Result<T>>>>,
    /// The last fetch's failure, and until when it stands for the source's answer.
    failure: Option<(Error, Instant)>,
    /// The credential that a service last rejected, and when.
    rejected: Option<(T, Instant)>,
    has_worked: bool,
}

pub struct CredentialCache<T>(Arc<Mutex<State<T>>>);

impl<T> Default for CredentialCache<T> {
    fn default() -> Self {
        let state = State {
            current: None,
            fetching: None,
            failure: None,
            rejected: None,
            has_worked: false,
        };
        Self(Arc::new(state.into()))
    }
}

fn lock<T>(state: &Mutex<State<T>>) -> MutexGuard<'_, State<T>> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Clone> State<T> {
    /// Records how a fetch has ended. Once a source has worked, its failure is one to retry.
    fn finish(&mut self, fetched: Result<Issued<T>>) -> Result<T> {
        self.fetching = None;
        let error = match fetched {
            Ok(issued) => {
                (self.failure, self.has_worked) = (None, true);
                return Ok(self.current.insert(issued).value.clone());
            }
            Err(error) if self.has_worked => {
                let message = format!("the credentials could not be renewed: {}", error.message());
                Error::new(ErrorKind::Unavailable, message)
            }
            Err(error) => error,
        };
        let rest = if error.is(ErrorKind::Unavailable) { SHORT_REST } else { LONG_REST };
        Err(self.failure.insert((error.with_code(NO_CREDENTIALS), Instant::now() + rest)).0.clone())
    }
}

impl<T: Clone + PartialEq + Send + Sync + 'static> CredentialCache<T> {
    /// The credential, for which one fetch at a time is made. If a renewal fails, the old one serves
    /// until it expires.
    pub async fn get<F>(&self, cx: &Context, fetch: impl FnOnce() -> F) -> Result<T>
    where
        F: Future<Output = Result<Issued<T>>> + Send + 'static,
    {
        let (old, fetching) = {
            let mut state = lock(&self.0);
            let old = state.current.clone().filter(|it| !it.ends_within(Duration::ZERO));
            match (old, state.failure.as_ref().filter(|(_, until)| Instant::now() < *until)) {
                (Some(old), failure) if failure.is_some() || !old.is_due() => return Ok(old.value),
                (None, Some((error, _))) => return Err(error.clone()),
                (old, _) => {
                    (old, state.fetching.get_or_insert_with(|| self.start(cx, fetch())).clone())
                }
            }
        };
        let Some(old) = old else { return fetching.await };
        let wait = if old.ends_within(URGENT_AHEAD) { URGENT_WAIT } else { Duration::ZERO };
        let renewed = tokio::time::timeout(wait, fetching).await;
        Ok(renewed.ok().and_then(Result::ok).unwrap_or(old.value))
    }

    fn start(
        &self,
        cx: &Context,
        fetch: impl Future<Output = Result<Issued<T>>> + Send + 'static,
    ) -> Shared<BoxFuture<'static, Result<T>>> {
        // Less than a request's timeout, so that the error names the credentials.
        let (state, limit) = (Arc::downgrade(&self.0), cx.tuning.timeout - cx.tuning.timeout / 10);
        let fetching = async move {
            let silent = |_| {
                Err(Error::new(ErrorKind::Unavailable, "the source of credentials did not answer"))
            };
            let fetched = tokio::time::timeout(limit, fetch).await.unwrap_or_else(silent);
            match state.upgrade() {
                Some(state) => lock(&state).finish(fetched),
                None => fetched.map(|issued| issued.value),
            }
        };
        let fetching = fetching.boxed().shared();
        tokio::spawn(fetching.clone());
        fetching
    }

    /// Drops a credential that a service has rejected. False if its source has just given that very
    /// one again, so that another try is of no use.
    pub fn reject(&self, used: &T) -> bool {
        let mut state = lock(&self.0);
        if state.current.as_ref().is_none_or(|current| current.value != *used) {
            return true;
        } else if state
            .rejected
            .as_ref()
            .is_some_and(|(last, at)| last == used && at.elapsed() < LONG_REST)
        {
            return false;
        }
        (state.current, state.rejected) = (None, Some((used.clone(), Instant::now())));
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Tuning;

    const HOUR: Duration = Duration::from_secs(3600);

    async fn get(cache: &CredentialCache<u8>, answer: Result<Issued<u8>>) -> Result<u8> {
        cache.get(&Context::new(Tuning::default(), None), || async { answer }).await
    }

    fn issued(value: u8, lifetime: Duration) -> Result<Issued<u8>> {
        Ok(Issued::new(value, Some(SystemTime::now() + lifetime)))
    }

    fn refusal() -> Result<Issued<u8>> {
        Err(Error::new(ErrorKind::PermissionDenied, "refused"))
    }

    #[tokio::test]
    async fn a_refusal_stands_for_a_while() {
        let cache = CredentialCache::default();
        assert!(get(&cache, refusal()).await.is_err_and(|it| it.is(ErrorKind::PermissionDenied)));
        assert!(get(&cache, issued(1, HOUR)).await.is_err_and(|it| it.is_about_credentials()));
    }

    #[tokio::test]
    async fn a_token_outlives_a_failed_renewal_but_not_its_expiry() {
        let cache = CredentialCache::default();
        get(&cache, issued(1, Duration::ZERO)).await.unwrap();
        assert!(get(&cache, refusal()).await.is_err_and(|it| it.is(ErrorKind::Unavailable)));
        lock(&cache.0).failure = None;
        get(&cache, issued(2, URGENT_AHEAD)).await.unwrap();
        assert_eq!(get(&cache, refusal()).await.unwrap(), 2);
    }

    #[tokio::test]
    async fn a_token_is_renewed_early_while_requests_go_on() {
        let (cache, cx) = (CredentialCache::default(), Context::new(Tuning::default(), None));
        get(&cache, issued(1, HOUR)).await.unwrap();
        assert_eq!(get(&cache, issued(2, HOUR)).await.unwrap(), 1);
        lock(&cache.0).current.as_mut().unwrap().renew_at = Some(SystemTime::now());
        let (sender, receiver) = tokio::sync::oneshot::channel();
        assert_eq!(cache.get(&cx, || async { receiver.await.unwrap() }).await.unwrap(), 1);
        let renewal = lock(&cache.0).fetching.clone().unwrap();
        assert!(sender.send(issued(3, HOUR)).is_ok() && renewal.await.is_ok());
        assert_eq!(get(&cache, refusal()).await.unwrap(), 3);
    }

    #[tokio::test]
    async fn a_rejected_token_is_fetched_again_once() {
        let cache = CredentialCache::default();
        for is_worth_a_try in [true, false] {
            get(&cache, issued(1, HOUR)).await.unwrap();
            assert_eq!(cache.reject(&1), is_worth_a_try);
        }
    }
}
