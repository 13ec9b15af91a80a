//! A bearer token that many requests share, renewed before it expires.

use std::time::{Duration, SystemTime};

use tokio::sync::Mutex;

use crate::error::{Error, ErrorKind, Result};

const RENEW_AHEAD: Duration = Duration::from_secs(5 * 60);

#[derive(Clone)]
pub struct Token {
    pub secret: String,
    pub expires: SystemTime,
}

/// Holds the current token for all requests of one credential.
#[derive(Default)]
pub struct TokenCache(Mutex<Option<CachedToken>>);

struct CachedToken {
    token: Token,
    renew_at: SystemTime,
}

impl CachedToken {
    fn new(token: Token) -> Self {
        let left = token.expires.duration_since(SystemTime::now()).unwrap_or_default();
        Self { renew_at: token.expires - RENEW_AHEAD.min(left / 2), token }
    }
}

impl TokenCache {
    /// Returns the token, and renews it if that is due. One caller fetches while the rest wait. If
    /// a renewal fails, the old token serves until it expires, and after that the failure is one to
    /// retry, since the credentials have worked.
    pub async fn get(&self, fetch: impl Future<Output = Result<Token>>) -> Result<Token> {
        let mut cached = self.0.lock().await;
        if let Some(cached) = cached.as_ref().filter(|cached| SystemTime::now() < cached.renew_at) {
            return Ok(cached.token.clone());
        }
        let token = match (fetch.await, cached.as_ref()) {
            (Ok(token), _) => token,
            (Err(error), None) => return Err(error),
            (Err(_), Some(old)) if SystemTime::now() < old.token.expires => old.token.clone(),
            (Err(error), Some(_)) => {
                let message = format!("the token could not be renewed: {}", error.message());
                return Err(Error::new(ErrorKind::Unavailable, message));
            }
        };
        *cached = Some(CachedToken::new(token.clone()));
        Ok(token)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    async fn issue(secret: &str, expires: SystemTime) -> Result<Token> {
        Ok(Token { secret: secret.into(), expires })
    }

    async fn refuse() -> Result<Token> {
        Err(Error::new(ErrorKind::PermissionDenied, "refused"))
    }

    #[tokio::test]
    async fn a_token_outlives_a_failed_renewal_but_not_its_expiry() {
        let (tokens, now) = (TokenCache::default(), SystemTime::now());
        assert!(tokens.get(refuse()).await.is_err_and(|it| it.is(ErrorKind::PermissionDenied)));
        tokens.get(issue("expired", now - HOUR)).await.unwrap();
        assert!(tokens.get(refuse()).await.is_err_and(|it| it.is(ErrorKind::Unavailable)));
        tokens.get(issue("first", now + HOUR)).await.unwrap();
        assert_eq!(tokens.get(issue("second", now + HOUR)).await.unwrap().secret, "first");
        tokens.0.lock().await.as_mut().unwrap().renew_at = now;
        assert_eq!(tokens.get(refuse()).await.unwrap().secret, "first");
    }
}
