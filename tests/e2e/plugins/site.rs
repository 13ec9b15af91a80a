//! An empty folder of a store, with the requests that reach it in view.

use std::ops::Deref;
use std::path::PathBuf;

use blob_path::conformance::Subject;
use blob_path::plugin::{BlobPathCtx, BlobPathCtxBuilder};
use blob_path::{Access, Client, Grants};

use super::probe::Record;
use crate::support::proxy::{Proxy, Request};
use crate::support::{BASE_DIR, BASE_URL, Store, Tree, read_blobs, scratch};

pub struct Site {
    subject: Subject,
    proxy: Option<Proxy>,
    /// Where the folder lies, for the local store.
    pub on_disk: PathBuf,
}

impl Deref for Site {
    type Target = Subject;

    fn deref(&self) -> &Subject {
        &self.subject
    }
}

impl Site {
    pub async fn new(store: Store) -> Self {
        if store != Store::Local {
            let (subject, proxy) = store.proxied().await;
            return Self { subject, proxy: Some(proxy), on_disk: PathBuf::new() };
        }
        let (root, folder) = (scratch(), store.folder().await);
        let on_disk = root.join(folder.key());
        let builder = Client::builder().variables(move |name| match name {
            BASE_DIR => Some(root.display().to_string()),
            BASE_URL => Some("http://127.0.0.1/files/".into()),
            _ => None,
        });
        Self { subject: Subject::new(builder, folder), proxy: None, on_disk }
    }

    pub fn grants(&self, prefixes: &[(&[Access], &str)]) -> Grants {
        let add = |grants: Grants, &(access, key): &(_, &str)| grants.allow(access, self.path(key));
        prefixes.iter().fold(Grants::default(), add)
    }

    pub fn under(&self, grants: Grants) -> BlobPathCtxBuilder {
        BlobPathCtx::builder(&self.client).grants(grants)
    }

    pub fn allowing(&self, prefixes: &[(&[Access], &str)]) -> BlobPathCtxBuilder {
        self.under(self.grants(prefixes))
    }

    /// Any key below the folder, even one that no path may have.
    pub fn record(&self, key: &str) -> Record {
        Record { key: [self.folder.key(), key].concat(), ..self.folder.clone().into() }
    }

    /// Those since the last call. A disk has none to show, so its tests also look at its files.
    pub fn requests(&self) -> Vec<Request> {
        self.proxy.iter().flat_map(Proxy::take).collect()
    }

    #[track_caller]
    pub fn assert_no_request(&self) {
        let requests = self.requests();
        assert!(requests.is_empty(), "{requests:?}");
    }

    /// Looking leaves no request on record.
    pub async fn blobs(&self, under: &str) -> Tree {
        let tree = read_blobs(&self.client, &self.path(under)).await;
        self.requests();
        tree
    }
}
