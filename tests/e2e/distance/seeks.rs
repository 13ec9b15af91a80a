//! Reading here and there in a blob.

use std::io::SeekFrom;

use blob_path::{Client, ErrorKind};
use tokio::io::{AsyncReadExt, AsyncSeekExt};

use super::client_of;
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

const SIZE: usize = 3 << 20;

/// The ranges that were asked for since the last look.
fn ranges(proxy: &Proxy) -> Vec<String> {
    let asked = proxy.take();
    let headers = asked.iter().filter_map(|it| it.header("range").or(it.header("x-ms-range")));
    headers.map(|range| range.trim_start_matches("bytes=").to_owned()).collect()
}

on_stores!(a_reader_asks_for_little_after_a_seek_and_for_more_as_it_reads_on: ; SeaweedFs, Azurite, FakeGcs);
async fn a_reader_asks_for_little_after_a_seek_and_for_more_as_it_reads_on(store: Store) {
    let ((s, proxy), content) = (store.proxied().await, noise(SIZE, 1));
    s.client.write(&s.path("k"), content.clone()).await.unwrap();
    let (mut reader, mut member) = (s.client.reader(&s.path("k")).await.unwrap(), [0; 10_000]);
    for offset in [2_000_000, 2_020_000, 1_000_000] {
        reader.seek(SeekFrom::Start(offset as u64)).await.unwrap();
        reader.read_exact(&mut member).await.unwrap();
        assert!(member == content[offset..][..10_000]);
    }
    assert_eq!(ranges(&proxy), ["2000000-2065535", "1000000-1065535"]);
    let mut rest = Vec::new();
    reader.read_to_end(&mut rest).await.unwrap();
    assert!(rest == content[1_010_000..]);
    assert_eq!(ranges(&proxy), ["1065536-1327679", "1327680-2376255", "2376256-3145727"]);
}

on_stores!(short_steps_cost_no_request_and_many_seeks_fetch_a_small_blob_once: ; SeaweedFs, Azurite);
async fn short_steps_cost_no_request_and_many_seeks_fetch_a_small_blob_once(store: Store) {
    let ((s, proxy), content) = (store.proxied().await, noise(SIZE, 1));
    s.client.write(&s.path("k"), content.clone()).await.unwrap();
    let mut reader = s.client.reader(&s.path("k")).await.unwrap();
    let mut read_at = async |offset: usize| {
        let mut bytes = [0; 1000];
        reader.seek(SeekFrom::Start(offset as u64)).await.unwrap();
        reader.read_exact(&mut bytes).await.unwrap();
        assert!(bytes == content[offset..][..1000], "at {offset}");
    };
    for offset in [200_000, 10, 400_000, 300_000] {
        read_at(offset).await;
    }
    assert_eq!(ranges(&proxy), [""; 0]);
    for step in 0..9 {
        read_at(3_000_000 - step * 270_000).await;
    }
    proxy.take();
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..50 {
        read_at(random.usize(..SIZE - 1000)).await;
    }
    assert_eq!(ranges(&proxy), [""; 0]);
}

on_stores!(an_announced_read_is_fetched_in_pieces_and_no_further: ; SeaweedFs, Azurite, FakeGcs);
async fn an_announced_read_is_fetched_in_pieces_and_no_further(store: Store) {
    let ((s, proxy), content) = (store.proxied().await, noise(SIZE, 1));
    s.client.write(&s.path("k"), content.clone()).await.unwrap();
    let (mut reader, mut column) = (s.client.reader(&s.path("k")).await.unwrap(), vec![0; 600_000]);
    reader.seek(SeekFrom::Start(2_000_000)).await.unwrap();
    reader.will_read(600_000);
    reader.read_exact(&mut column).await.unwrap();
    let mut asked = ranges(&proxy);
    asked.sort();
    assert_eq!(asked, ["2000000-2262143", "2262144-2524287", "2524288-2599999"]);
    reader.read_to_end(&mut column).await.unwrap();
    assert!(column == content[2_000_000..]);
}

on_stores!(many_ranges_and_a_tail_are_the_blobs_own_bytes: Memory, Local, StandIn; SeaweedFs, Moto, Azurite, FakeGcs);
async fn many_ranges_and_a_tail_are_the_blobs_own_bytes(store: Store) {
    let (s, mut random) = (store.subject().await, fastrand::Rng::with_seed(5));
    for size in [0, 1, SIZE] {
        let (blob, content) = (s.path("d/k"), noise(size, 1));
        s.client.write(&blob, content.clone()).await.unwrap();
        let within = |position: u64| position.min(size as u64) as usize;
        for count in [0, 1, 8] {
            // Some overlap, some are empty or backwards, and some lie past the end.
            let mut range = |_| {
                let start = random.u64(..size as u64 * 9 / 8 + 2);
                start..(start + random.u64(..40_000)).saturating_sub(5000)
            };
            let mut wanted: Vec<_> = (0..count).map(&mut range).collect();
            wanted.extend((count > 1).then_some(size as u64 * 7 / 8..u64::MAX));
            let expected = wanted
                .iter()
                .map(|it| content.get(within(it.start)..within(it.end)).unwrap_or_default());
            assert!(
                s.client.read_ranges(&blob, &wanted).await.unwrap() == Vec::from_iter(expected),
                "{wanted:?}"
            );
        }
        for tail in [0, 1, 8, SIZE as u64, u64::MAX] {
            assert!(
                s.client.read_tail(&blob, tail).await.unwrap() == content[size - within(tail)..]
            );
        }
    }
    for (key, kind) in [("none", ErrorKind::DoesNotExist), ("d", ErrorKind::IsAFolder)] {
        assert_eq!(kind_of(s.client.read_tail(&s.path(key), 8).await), kind);
        assert_eq!(kind_of(s.client.read_ranges(&s.path(key), &[0..1, 2..3]).await), kind);
    }
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn near_ranges_share_a_request_and_a_tail_takes_one() {
    let (s, proxy) = Store::SeaweedFs.proxied().await;
    s.client.write(&s.path("k"), noise(SIZE, 1)).await.unwrap();
    proxy.take();
    s.client
        .read_ranges(&s.path("k"), &[2_000_000..2_000_010, 50_000..60_000, 0..10])
        .await
        .unwrap();
    let asked = proxy.take();
    let headers: Vec<_> = asked
        .iter()
        .map(|it| (it.header("range").unwrap(), it.header("if-match").is_some()))
        .collect();
    assert_eq!(headers, [("bytes=0-59999", false), ("bytes=2000000-2000009", true)]);
    s.client.read_tail(&s.path("k"), 8).await.unwrap();
    assert_eq!(
        Vec::from_iter(proxy.take().iter().map(|it| it.header("range"))),
        [Some("bytes=-8")]
    );
}

#[tokio::test]
async fn a_store_that_ignores_a_request_for_the_tail_is_asked_for_its_range() {
    let server = Proxy::scripted(|request| match request.header("range") {
        Some("bytes=3-4") => Answer::reply(206, &[("content-range", "bytes 3-4/5")], "de"),
        _ => Answer::reply(200, &[], "abcde"),
    });
    assert_eq!(
        client_of(Client::builder(), &server).read_tail(&path("s3://b/k"), 2).await.unwrap(),
        "de"
    );
}

#[tokio::test]
#[ignore = "needs fake-gcs-server"]
async fn cloud_storage_takes_one_request_for_a_tail_and_for_each_further_range() {
    let (s, proxy) = Store::FakeGcs.proxied().await;
    let (blob, content) = (s.path("k"), noise(SIZE, 1));
    s.client.write(&blob, content.clone()).await.unwrap();
    proxy.take();
    assert!(s.client.read_tail(&blob, 8).await.unwrap() == content[SIZE - 8..]);
    assert_eq!(proxy.take().len(), 1);
    s.client.read_ranges(&blob, &[0..1, 1_000_000..1_000_001, 2_000_000..2_000_001]).await.unwrap();
    assert_eq!(proxy.take().len(), 4);
}
