//! The scenarios' runner for Rust and object_store. Its argument is `client` or `object_store`.
//!
//! It reads one call a line as JSON, and prints one answer a line. The call `connect` makes the client
//! for those that follow.

mod call;
mod client;
mod objects;

use std::time::Duration;

use blob_path::{Access, Cache, Client, Grants, Pairs};
use serde_json::json;

use crate::call::Call;

fn connect(settings: &mut Call) -> Client {
    let mut builder = Client::builder();
    if let Some(folder) = settings.take::<String>("cache") {
        builder = builder.cache(Cache::new(folder));
    }
    if let Some(seconds) = settings.take("timeout") {
        builder = builder.timeout(Duration::from_secs_f64(seconds));
    }
    if let Some(attempts) = settings.take("attempts") {
        builder = builder.attempts(attempts);
    }
    let client = builder.build().unwrap();
    let Some(allowed) = settings.take::<Pairs>("grants") else { return client };
    let grants = allowed.iter().fold(Grants::default(), |grants, (prefix, names)| {
        let access: Vec<Access> = names.split(',').map(|name| name.parse().unwrap()).collect();
        grants.allow(&access, client.parse(prefix).unwrap())
    });
    client.with_grants(settings.take("max_read").into_iter().fold(grants, Grants::max_bytes_read))
}

#[tokio::main]
async fn main() {
    let uses_trait = std::env::args().nth(1).unwrap() == "object_store";
    let mut connected = None;
    for line in std::io::stdin().lines() {
        let mut call = Call::parse(&line.unwrap());
        let answer = match (&*call.need::<String>("op"), &connected) {
            ("connect", _) => {
                connected = Some(connect(&mut call));
                json!({})
            }
            (op, Some(client)) if uses_trait => objects::answer(client, op, &mut call).await,
            (op, Some(client)) => client::answer(client, op, &mut call).await,
            (op, None) => panic!("{op} came before connect"),
        };
        if answer.get("errors").is_none() {
            call.finish();
        }
        println!("{answer}");
    }
}
