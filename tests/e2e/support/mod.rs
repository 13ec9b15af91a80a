//! What the tests share.

mod command;
pub mod proxy;
mod stores;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use blob_path::{BlobPath, Client, ErrorKind, ListOptions};

pub use self::command::*;
pub use self::stores::*;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// It stays for a look after a failure. `scripts/test` removes those of the run before.
pub fn scratch() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("scratch").join(unique());
    std::fs::create_dir_all(&folder).unwrap();
    folder.canonicalize().unwrap()
}

/// A folder on another file system than `scratch`'s, to which no rename reaches.
pub fn other_device() -> tempfile::TempDir {
    let device = |folder: &Path| std::os::unix::fs::MetadataExt::dev(&folder.metadata().unwrap());
    let folder = tempfile::tempdir_in("/dev/shm").unwrap();
    assert_ne!(device(folder.path()), device(&scratch()), "the checkout must not be in /dev/shm");
    folder
}

/// `cargo test` builds the examples before it runs any test.
pub fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_BIN_EXE_blob-path")).with_file_name("examples").join(name)
}

/// Runs a script in the Python that has the independent implementations.
pub fn python(shell: &Shell, script: &str, arguments: &[&str]) -> String {
    let mut python = shell.program(variable("BLOB_PATH_TEST_PYTHON"));
    Ran::from(python.args(["-c", script]).args(arguments).output().unwrap()).ok()
}

/// For what another process or task brings about.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !holds().await {
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(std::time::Duration::from_secs(120), waiting).await.expect(what);
}

/// Makes a test of an async function for each store: `on_stores!(check: Local; SeaweedFs, Moto)`.
/// Those after the semicolon need their server.
macro_rules! on_stores {
    ($check:ident: $($store:ident),*; $($served:ident),*) => {
        #[allow(non_snake_case)]
        mod $check {
            $(#[tokio::test(flavor = "multi_thread")]
            async fn $store() {
                super::$check($crate::support::Store::$store).await;
            })*
            $(#[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs the test servers"]
            async fn $served() {
                super::$check($crate::support::Store::$served).await;
            })*
        }
    };
}
pub(crate) use on_stores;

pub fn unique() -> String {
    format!("t{:016x}", fastrand::u64(..))
}

pub fn path(text: &str) -> BlobPath {
    text.parse().unwrap()
}

#[track_caller]
pub fn kind_of<T: std::fmt::Debug>(result: blob_path::Result<T>) -> ErrorKind {
    result.unwrap_err().kind()
}

/// Bytes in which a misplaced part would show.
pub fn noise(size: usize, seed: u64) -> Vec<u8> {
    let mut period = vec![0; 65_521.min(size)];
    fastrand::Rng::with_seed(seed).fill(&mut period);
    let mut bytes = period.repeat(size.div_ceil(65_521));
    bytes.truncate(size);
    bytes
}

pub type Tree = BTreeMap<String, Vec<u8>>;

pub fn write_tree(
    folder: &Path,
    files: impl IntoIterator<Item = (impl AsRef<Path>, impl AsRef<[u8]>)>,
) {
    for (name, content) in files {
        let file = folder.join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, content).unwrap();
    }
}

/// Read without the library, so that it shows hidden leftovers too.
pub fn read_tree(folder: &Path) -> Tree {
    let mut tree = Tree::new();
    for item in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = item.file_name().into_string().unwrap();
        if item.file_type().unwrap().is_dir() {
            tree.extend(
                read_tree(&item.path())
                    .into_iter()
                    .map(|(key, bytes)| (format!("{name}/{key}"), bytes)),
            );
        } else {
            tree.insert(name, std::fs::read(item.path()).unwrap());
        }
    }
    tree
}

/// The files of the public package in a `wit/` folder.
pub fn public_wit(folder: &Path) -> Tree {
    let mut files = read_tree(folder);
    files.retain(|name, _| !name.starts_with("internal/"));
    files
}

/// Empty for a folder that does not exist.
pub async fn read_blobs(client: &Client, folder: &BlobPath) -> Tree {
    let entries = match client
        .list_with(&folder.to_dir(), ListOptions::default().recursive(true))
        .entries()
        .await
    {
        Err(error) if error.kind() == ErrorKind::DoesNotExist => Vec::new(),
        listed => listed.unwrap(),
    };
    let mut tree = Tree::new();
    for entry in entries {
        let content = client.read(&entry.path).await.unwrap();
        tree.insert(entry.path.relative_to(folder).unwrap().to_string(), content.into());
    }
    tree
}
