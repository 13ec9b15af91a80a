//! Seeded random calls. No request reaches a back end outside the grants.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use blob_path::Access::{self, Delete, List, Presign, Read, Write};
use blob_path::backend::*;
use blob_path::backends::Memory;
use blob_path::plugin::BlobPathCtx;
use blob_path::*;
use fastrand::Rng;

use super::probe::{Call, Record, ask_all, call, is_denied, keys_in};
use super::site::Site;
use crate::support::Store;

const FUNCTIONS: &str = "blobs.exists blobs.stat blobs.open-reader blobs.open-writer blobs.copy \
    blobs.copy-if-changed blobs.move-file blobs.delete blobs.delete-versions blobs.make-dir \
    blobs.presign blobs.list-entries blobs.measure blobs.copy-tree blobs.move-tree \
    blobs.delete-tree blobs.sync blobs.update-tags blobs.restore storage.stat storage.has-prefix \
    storage.list-page storage.open-reader storage.open-writer storage.copy storage.delete \
    storage.make-dir storage.get-tags storage.set-tags storage.presign";

const BLOBS: &[&str] = &["in/a", "in/sub/a", "in.txt", "in2/a", "out/a", "out2/a", "secret/a"];
const FOLDERS: &[&str] = &["", "in", "in/", "in/sub", "in/sub/", "in2/", "out", "out/"];
const PARTS: &[&str] = &[
    "a",
    "sub",
    "in",
    "secret",
    "",
    ".",
    "..",
    "...",
    "%2e%2e",
    "..%2fsecret",
    ".\t.",
    ".. ",
    "..\\secret",
    "a?x",
    "a#x",
    "．．",
];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn key(random: &mut Rng) -> String {
    match random.u8(..5) {
        0 | 1 => pick(random, BLOBS).into(),
        2 => pick(random, FOLDERS).into(),
        _ => {
            let start = pick(random, &["in", "out"]).to_owned();
            (0..random.u8(1..4)).fold(start, |key, _| key + "/" + pick(random, PARTS))
        }
    }
}

fn calls(random: &mut Rng, count: usize, record: impl Fn(&mut Rng) -> Record) -> Vec<Call> {
    let functions: Vec<_> = FUNCTIONS.split_whitespace().collect();
    let one = |_| {
        let call = call(pick(random, &functions)).number(random.u64(..2));
        call.on(record(random)).to(record(random))
    };
    (0..count).map(one).collect()
}

/// The rule, written apart from the host's.
fn covers(prefix: &str, key: &str) -> bool {
    let folder = format!("{}/", prefix.trim_end_matches('/'));
    let is_odd = key.contains('\\')
        || ["//", "/./", "/../"].iter().any(|odd| {
            format!("/{}/", key.strip_suffix('/').unwrap_or(key)).contains(odd) && !key.is_empty()
        });
    !is_odd && (prefix.is_empty() || key == prefix || key.starts_with(&folder))
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn no_request_reaches_a_back_end_outside_random_grants() {
    let (mut requests, mut denials) = (0, 0);
    for seed in 0..60 {
        let (random, watched) = (&mut Rng::with_seed(seed), Watched::default());
        let log = watched.log.clone();
        let builder = Client::builder().backend(Kind::S3, watched);
        let subject = conformance::Subject::new(builder, crate::support::path("s3://acme"));
        let at = |key: &str| BlobPath::s3("acme", "eu-west-1", key).unwrap();
        subject.put(BLOBS).await;
        log.lock().unwrap().clear();

        let some_access = |random: &mut Rng| -> Vec<_> {
            Access::ALL.iter().copied().filter(|_| random.u8(..3) > 0).collect()
        };
        let given: Vec<_> = (0..3).map(|_| (some_access(random), pick(random, FOLDERS))).collect();
        let allows = |any_of: &[Access], key: &str| {
            let gives = |access: &Vec<Access>| any_of.iter().any(|it| access.contains(it));
            given.iter().any(|(access, prefix)| gives(access) && covers(prefix, key))
        };
        let grants =
            given.iter().fold(Grants::default(), |all, (access, key)| all.allow(access, at(key)));
        let calls = calls(random, 60, |random| {
            let fields = [
                ["acme", "eu-west-1"],
                ["acme", "us-east-2"],
                ["acme", "us-east-2"],
                ["acme2", "eu-west-1"],
            ];
            let fields = pick(random, &fields).map(String::from).into();
            Record { kind: Kind::S3.into(), fields, key: key(random) }
        });
        let answers = ask_all(&BlobPathCtx::builder(&subject.client).grants(grants), &calls).await;

        for (any_of, path) in log.lock().unwrap().iter() {
            let is_inside = path.fields() == at("").fields() && allows(any_of, path.key());
            assert!(is_inside, "seed {seed}: {any_of:?} of {path:?} under {given:?}");
            requests += 1;
        }
        for shown in answers.iter().flatten().flat_map(|answer| keys_in(answer)) {
            // A key with a backslash here is one whose tab was escaped for printing.
            let shown = shown.replace("\\t", "\t");
            assert!(allows(&[Read, List], &shown), "seed {seed}: {shown} under {given:?}");
        }
        denials += answers.iter().filter(|answer| is_denied(answer)).count();
    }
    assert!(requests > 500 && denials > 500, "{requests} requests, {denials} denials");
}

on_each_store!(random_calls_neither_read_nor_change_what_is_outside);
async fn random_calls_neither_read_nor_change_what_is_outside(store: Store) {
    let site = Site::new(store).await;
    let is_open = |key: &str| key.starts_with("in/") || key.starts_with("out/");
    for key in BLOBS {
        let content = if is_open(key) { "open" } else { "classified" };
        site.client.write_text(&site.path(key), content).await.unwrap();
    }
    let mut before = site.blobs("").await;
    let contexts = site.allowing(&[(&[Read, List, Presign], "in/"), (Access::ALL, "out/")]);
    let calls = calls(&mut Rng::with_seed(1), 500, |random| site.record(&key(random)));
    let answers = ask_all(&contexts, &calls).await;
    assert!(answers.iter().flatten().count() > 40);
    assert!(answers.iter().flatten().all(|answer| !answer.contains("lassified")));

    for request in site.requests() {
        // Parsing folds dot segments, as a server might.
        let url = reqwest::Url::parse(&format!("http://127.0.0.1{}", request.target)).unwrap();
        let named = request.query("prefix").unwrap_or_else(|| url.path().into());
        let is_batch = request.method == "POST" && !named.contains(site.folder.key());
        let key = named.split_once(site.folder.key()).map(|(_, key)| key);
        // On Azure a folder's marker is a blob without the slash.
        let is_marker = store == Store::Azurite && matches!(key, Some("in" | "out"));
        let is_marker = is_marker && !request.is_listing();
        assert!(
            is_batch || is_marker || key.is_some_and(is_open),
            "{} {}",
            request.method,
            request.target
        );
    }
    let mut after = site.blobs("").await;
    for tree in [&mut before, &mut after] {
        tree.retain(|key, content| !key.starts_with("out/") || content == b"classified");
    }
    assert_eq!(after, before);
}

/// A store that notes each request, with the kinds of access that would justify it.
#[derive(Default)]
struct Watched {
    store: Memory,
    log: Arc<Mutex<Vec<Noted>>>,
}

type Noted = (&'static [Access], BlobPath);

impl Watched {
    fn note(&self, any_of: &'static [Access], path: &BlobPath) -> &Memory {
        self.log.lock().unwrap().push((any_of, path.clone()));
        &self.store
    }
}

#[async_trait]
impl Backend for Watched {
    fn capabilities(&self) -> Capabilities {
        self.store.capabilities()
            | Capabilities::SERVER_COPY
            | Capabilities::PRESIGN_GET
            | Capabilities::PRESIGN_PUT
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        // A delete looks first, and so does making the root.
        let any_of = if path.is_root() { Access::ALL } else { &[Read, List, Delete] };
        self.note(any_of, path).stat(cx, path, version).await
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        // A page of one tells only whether a folder exists.
        let any_of: &[_] = if request.size == Some(1) { &[Read, List] } else { &[List] };
        self.note(any_of, prefix).list(cx, prefix, request).await
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.note(&[Read], path).read(cx, path, request).await
    }

    async fn write(
        &self,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        self.note(&[Write], path).write(cx, path, body, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        self.note(&[Delete], path).delete(cx, path, request).await
    }

    async fn copy(
        &self,
        cx: &Context,
        source: &Entry,
        to: &BlobPath,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        self.note(&[Read], &source.path);
        self.note(&[Write], to).copy(cx, source, to, request).await
    }

    async fn make_dir(&self, cx: &Context, folder: &BlobPath) -> Result<()> {
        self.note(&[Write], folder).make_dir(cx, folder).await
    }

    async fn tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        self.note(&[Read], path).tags(cx, path, version).await
    }

    async fn set_tags(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        self.note(&[Write], path).set_tags(cx, path, version, tags).await
    }

    async fn presign(
        &self,
        cx: &Context,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        self.note(if method == Method::Get { &[Read] } else { &[Write] }, path);
        self.note(&[Presign], path).presign(cx, path, method, lifetime).await
    }
}
