//! Keeps connections to a loopback server busy for a set time, and checks every reply.

use std::time::{Duration, Instant};

use bench_workload::{Figures, Result};
use futures::future::try_join_all;

const CONNECTIONS: usize = 64;
const TIMEOUT: Duration = Duration::from_secs(30);

async fn fetch(client: &reqwest::Client, url: &str, expected: &[u8]) -> Result<()> {
    let body = client.get(url).send().await?.error_for_status()?.bytes().await?;
    if body == expected { Ok(()) } else { Err("the wrong bytes".into()) }
}

/// Every reply to `target` should be the bytes of `file`.
pub async fn measure(port: u16, target: &str, file: &str, seconds: f64) -> Result<Figures> {
    let (url, expected) = (format!("http://127.0.0.1:{port}{target}"), std::fs::read(file)?);
    let began = Instant::now();
    let connection = async |_| -> Result<(u32, u32)> {
        let client = reqwest::Client::builder().no_proxy().timeout(TIMEOUT).build()?;
        let (mut replies, mut errors) = (0, 0);
        while began.elapsed().as_secs_f64() < seconds {
            match fetch(&client, &url, &expected).await {
                Ok(()) => replies += 1,
                Err(cause) => {
                    if errors == 0 {
                        eprintln!("{cause:?}");
                    }
                    errors += 1;
                }
            }
        }
        Ok((replies, errors))
    };
    let counts = try_join_all((0..CONNECTIONS).map(connection)).await?;
    let (replies, errors): (Vec<_>, Vec<_>) = counts.into_iter().unzip();
    Ok(serde_json::json!({
        "replies_per_s": f64::from(replies.iter().sum::<u32>()) / began.elapsed().as_secs_f64(),
        "errors": errors.iter().sum::<u32>(),
    }))
}
