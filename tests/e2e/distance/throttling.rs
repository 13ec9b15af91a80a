//! Throttling slows the work and fails none of it, and a dead store ends it soon.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use blob_path::{Client, ErrorKind, TreeOptions, WriteOptions};

use super::{client_of, page, stored};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

fn tree_of(files: usize) -> std::path::PathBuf {
    let folder = scratch();
    write_tree(&folder, (0..files).map(|n| (n.to_string(), "x")));
    folder
}

#[tokio::test]
async fn throttled_tries_are_no_attempts_once_a_retry_time_is_set() {
    for (store, status) in [(Store::Moto, 503), (Store::Azurite, 503), (Store::FakeGcs, 429)] {
        let mut left = 3;
        let server = Proxy::scripted(move |_| {
            left -= 1;
            if left < 0 { Answer::error(403, "Seen") } else { Answer::error(status, "SlowDown") }
        });
        let builder = Client::builder().attempts(1).retry_time(Duration::MAX);
        let client = store.add_at(builder, &server.url).build().unwrap();
        let answer = client.read(&store.root().join("k").unwrap()).await;
        assert_eq!((kind_of(answer), server.take().len()), (ErrorKind::PermissionDenied, 4));
    }
}

#[tokio::test]
async fn by_default_a_request_outlasts_more_throttling_than_it_has_attempts() {
    let mut left = 9;
    let server = Proxy::scripted(move |_| {
        left -= 1;
        if left < 0 { stored() } else { Answer::error(503, "SlowDown") }
    });
    client_of(Client::builder(), &server).write(&path("s3://b/k"), "x").await.unwrap();
    assert_eq!(server.take().len(), 10);
}

#[test]
fn a_tree_that_is_throttled_past_the_retry_time_ends_and_names_the_flag() {
    let server = Proxy::scripted(|_| Answer::error(503, "SlowDown"));
    let (shell, folder) = (Shell::bare().with_at(Store::Moto, &server.url), tree_of(600));
    let ran = shell.run(&["cp", "-r", folder.to_str().unwrap(), "s3://b/p", "--retry-time", "0.5"]);
    let ran = ran.fails(3, "600 files failed");
    assert!(ran.stderr.contains("--retry-time") && ran.stderr.contains("was not tried"));
    let tried: BTreeSet<_> = server.take().into_iter().map(|request| request.target).collect();
    assert!(tried.len() <= 256, "{}", tried.len());
}

#[tokio::test]
async fn a_request_is_tried_past_the_retry_time_while_others_succeed() {
    let mut others = 0;
    let server = Proxy::scripted(move |request| {
        others += usize::from(!request.target.ends_with("/hot"));
        if request.target.ends_with("/hot") && others < 60 {
            Answer::error(503, "SlowDown")
        } else {
            stored()
        }
    });
    let client = client_of(Client::builder().retry_time(Duration::from_secs(2)), &server);
    let others = async {
        loop {
            client.write(&path("s3://b/cold"), "x").await.unwrap();
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    let hot = path("s3://b/hot");
    tokio::select! {
        written = client.write(&hot, "x") => drop(written.unwrap()),
        () = others => {}
    }
}

#[tokio::test]
async fn the_throttled_keys_of_a_batch_are_deleted_by_further_batches() {
    let keys = Arc::new(Mutex::new(BTreeSet::from_iter((0..100).map(|n| format!("d/{n}")))));
    let left = keys.clone();
    let server = Proxy::scripted(move |request| {
        let mut left = left.lock().unwrap();
        if request.is_listing() {
            return page(left.iter().map(String::as_str), None);
        } else if request.method != "POST" {
            return Answer::error(404, "NoSuchKey");
        }
        let named =
            request.text().split("<Key>").skip(1).map(|rest| rest.split('<').next().unwrap());
        let mut refused = String::new();
        for (index, key) in named.enumerate() {
            if index < 40 {
                assert!(left.remove(key), "{key} was sent again");
            } else {
                refused += &format!("<Error><Key>{key}</Key><Code>SlowDown</Code></Error>");
            }
        }
        Answer::reply(200, &[], format!("<DeleteResult>{refused}</DeleteResult>"))
    });
    let client = client_of(Client::builder(), &server);
    let report = client.delete_tree(path("s3://b/d"), TreeOptions::default()).await.unwrap();
    assert_eq!((report.deleted, keys.lock().unwrap().len()), (100, 0));
    assert_eq!(server.take().iter().filter(|request| request.method == "POST").count(), 3);
}

#[tokio::test]
async fn a_tree_starts_no_further_file_once_its_store_has_stayed_silent() {
    let server = Proxy::scripted(|_| Answer::Stall);
    let builder = Client::builder().timeout(Duration::from_millis(500)).concurrency(4);
    let client = client_of(builder, &server);
    let copied = client.copy_tree(tree_of(50), path("s3://b/p"), TreeOptions::default()).await;
    assert_eq!(copied.unwrap_err().report().unwrap().failures.len(), 50);
    let tried: BTreeSet<_> = server.take().into_iter().map(|request| request.target).collect();
    assert!((1..=4).contains(&tried.len()), "{tried:?}");
}

#[tokio::test]
async fn one_file_that_the_store_keeps_failing_stops_no_other() {
    let server = Proxy::scripted(|request| match request.target.ends_with("/0") {
        true => Answer::error(500, "InternalError"),
        false => stored(),
    });
    let client = client_of(Client::builder().attempts(2).concurrency(1), &server);
    let copied = client.copy_tree(tree_of(5), path("s3://b/p"), TreeOptions::default()).await;
    assert_eq!(copied.unwrap_err().report().unwrap().copied, 4);
}

#[tokio::test]
async fn a_lock_that_another_took_during_throttling_is_not_ours() {
    let (look, slow) = (Answer::reply(404, &[], ""), Answer::error(503, "SlowDown"));
    let mut answers = [look, slow, Answer::error(412, "PreconditionFailed")].into_iter();
    // The other's lock is empty too, as a look at it would show.
    let empty = Answer::reply(
        200,
        &[("etag", "d41d8cd98f00b204e9800998ecf8427e"), ("content-length", "0")],
        "",
    );
    let server = Proxy::scripted(move |_| answers.next().unwrap_or(empty.clone()));
    let (client, options) =
        (client_of(Client::builder(), &server), WriteOptions::default().create_only());
    assert_eq!(
        kind_of(client.write_with(&path("s3://b/lock"), "", options).await),
        ErrorKind::AlreadyExists
    );
}
