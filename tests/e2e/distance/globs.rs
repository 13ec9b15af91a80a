//! A glob's choice between sweeps and narrow listings.

use blob_path::{Client, ListOptions, TreeOptions};

use super::bucket::{Habit, bucket_of};
use super::{client_of, listed};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

fn glob(pattern: &str) -> ListOptions {
    ListOptions::default().glob(pattern)
}

/// So many folders, of so many files each.
fn days(folders: usize, files: usize) -> Vec<String> {
    (0..folders * files).map(|n| format!("d/day={:04}/part-{}.csv", n / files, n % files)).collect()
}

/// The number of entries, and of the requests that they took.
async fn cost(keys: &[String], options: ListOptions) -> (usize, usize) {
    let server = bucket_of(keys, Habit::InOrder, 1000);
    (listed(&client_of(Client::builder(), &server), options).await.len(), server.take().len())
}

#[tokio::test]
async fn many_small_folders_are_one_recursive_listing() {
    assert_eq!(cost(&days(200, 5), glob("day=*/part-0.csv")).await, (200, 2));
    let months = (0..360).map(|n| format!("d/month={:02}/day={:02}/a.parquet", n / 30, n % 30));
    let months = Vec::from_iter(months);
    assert_eq!(cost(&months, glob("**/*.parquet").markers(true)).await, (360, 1));
    assert_eq!(cost(&months, glob("**/")).await, (372, 1));
}

#[tokio::test]
async fn small_folders_beyond_one_page_take_a_request_for_many() {
    let (found, requests) = cost(&days(2500, 4), glob("*/part-0.csv")).await;
    assert!(found == 2500 && requests <= 30, "{found} in {requests}");
}

#[tokio::test]
async fn keys_that_cannot_match_are_not_paged_through_wherever_they_sort() {
    for name in ["archive", "zarchive"] {
        let others = (0..20_000).map(|n| format!("d/{name}/{:03}/{n}", n / 100));
        let keys = Vec::from_iter(others.chain(days(20, 5)));
        let (found, requests) = cost(&keys, glob("*/part-0.csv")).await;
        assert!(found == 20 && requests <= 23, "{name}: {found} in {requests}");
    }
}

#[tokio::test]
async fn large_folders_are_listed_narrowly_together_and_once_each() {
    let inner = bucket_of(&days(9, 10), Habit::InOrder, 10);
    let server = Proxy::to(&inner.url);
    let client = client_of(Client::builder(), &server);
    assert_eq!(listed(&client, glob("*/part-0.csv")).await.len(), 9);
    assert_eq!(server.take().len(), 10);

    // The first folder never answers, and the others are asked for all the same.
    server.once(Answer::Stall, |request| request.query("prefix").unwrap().contains("=0000"));
    let mut asked = 0;
    let all_asked = eventually("every folder", async || {
        asked += server.take().len();
        asked >= 10
    });
    tokio::select! {
        found = listed(&client, glob("*/part-0.csv")) => panic!("{found:?}"),
        () = all_asked => {}
    }
}

/// Folders of very different sizes, whose names sort differently by byte and by folder.
fn random_tree(seed: u64) -> Vec<String> {
    let (mut random, mut keys) = (fastrand::Rng::with_seed(seed), Vec::new());
    for number in 0..random.usize(1..200) {
        let folder = format!("{}{}", number / 3, ["", ".b", "-c"][number % 3]);
        for _ in 0..if random.u8(..80) == 0 { 120 } else { random.usize(1..4) } {
            let inner = ["", "", "x/", "x.y/", "x/x/"][random.usize(..5)];
            keys.push(format!("d/{folder}/{inner}{}.csv", random.u8(..40).saturating_sub(8)));
        }
        keys.extend((random.u8(..9) == 0).then(|| format!("d/{folder}.csv")));
    }
    keys
}

fn patterns() -> impl Iterator<Item = ListOptions> + Clone {
    let patterns = ["*/0.csv", "*/x/*", "1*/**/0.csv", "{2,3}*/*/", "{*.csv,*/x.y/0*}"];
    patterns.map(glob).into_iter().chain([glob("**/{0*,x}").markers(true)])
}

#[tokio::test(flavor = "multi_thread")]
async fn sweeps_give_what_narrow_listings_give_on_a_store_of_any_habit() {
    use Habit::*;
    let starts = [IgnoresStart, RefusesStart, OvershootsStart];
    for habit in [InOrder, FolderByFolder, Shuffled, OneLevelOnly].into_iter().chain(starts) {
        let (mut with_sweeps, mut without) = (0, 0);
        for (seed, options) in patterns().cycle().take(6).enumerate() {
            if habit == OneLevelOnly && seed == 2 {
                continue;
            }
            let server = bucket_of(&random_tree(seed as u64), habit, 100);
            let client = client_of(Client::builder(), &server);
            let mut swept = listed(&client, options.clone()).await;
            with_sweeps += server.take().len();
            let mut narrow = listed(&client, options.page_size(100)).await;
            without += server.take().len();
            if matches!(habit, FolderByFolder | Shuffled) {
                swept.sort();
                narrow.sort();
            }
            assert_eq!(swept, narrow, "{habit:?}, seed {seed}");
        }
        let most = if habit == InOrder { without * 3 / 4 } else { without + 60 };
        assert!(with_sweeps <= most, "{habit:?}: {with_sweeps} against {without}");
    }
}

on_stores!(sweeps_give_what_narrow_listings_give_on_real_servers: ; SeaweedFs, Azurite);
async fn sweeps_give_what_narrow_listings_give_on_real_servers(store: Store) {
    let (s, folder) = (store.subject().await, scratch());
    let name = |n: usize| {
        let inner =
            ["0.csv", "x/0.csv", "x.y/0.csv"].get(n % 25).map_or(n.to_string(), |it| (*it).into());
        format!("{}{}/{inner}", n / 75, ["", ".b", "-c"][n / 25 % 3])
    };
    write_tree(&folder, (0..1300).map(|n| (name(n), "")));
    s.client.copy_tree(&folder, &s.folder, TreeOptions::default()).await.unwrap();
    for options in patterns() {
        let mut swept = s.listed("", options.clone()).await;
        let mut narrow = s.listed("", options.page_size(1000)).await;
        swept.sort();
        narrow.sort();
        assert!(!swept.is_empty() && swept == narrow, "{swept:?} against {narrow:?}");
    }
    s.client.delete_tree(&s.folder, TreeOptions::default()).await.unwrap();
}
