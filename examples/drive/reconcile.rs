//! Sends changes both ways. Every write is conditional, so a change made meanwhile is never lost.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use blob_path::{BlobPath, Client, CopyOptions, ErrorKind, ListOptions, RelativePath};

/// Each file's ETag on disk and in the bucket, when the two were last the same.
type State = BTreeMap<String, [String; 2]>;

const STATE_FILE: &str = ".drive.json";

pub struct Drive {
    pub client: Client,
    pub remote: BlobPath,
}

/// One side's file, and its ETag if it is there.
struct Side {
    path: BlobPath,
    etag: Option<String>,
}

fn or_default<T: Default>(result: blob_path::Result<T>) -> blob_path::Result<T> {
    // A missing bucket has a code, and must not pass for a drive whose files were all deleted.
    result.or_else(|e| {
        if e.kind() == ErrorKind::DoesNotExist && e.code().is_none() {
            Ok(T::default())
        } else {
            Err(e)
        }
    })
}

impl Drive {
    pub async fn reconcile(&self) -> Result<()> {
        let (local, state_path) = (BlobPath::local("")?, BlobPath::local(STATE_FILE)?);
        let saved = or_default(self.client.read(&state_path).await)?;
        let known = match serde_json::from_slice::<(BlobPath, State)>(&saved) {
            Ok((remote, state)) if remote == self.remote => state,
            _ => State::new(),
        };
        let mut state = known.clone();
        let (here, there) = (self.etags(&local).await?, self.etags(&self.remote).await?);
        let names: BTreeSet<_> = here.keys().chain(there.keys()).chain(known.keys()).collect();
        for name in names.into_iter().filter(|name| *name != STATE_FILE) {
            let side = |root: &BlobPath, etags: &BTreeMap<String, String>| {
                let path = root.join_relative(&RelativePath::new(name));
                path.map(|path| Side { path, etag: etags.get(name).cloned() })
            };
            let settled = async {
                self.settle(side(&local, &here)?, side(&self.remote, &there)?, known.get(name))
                    .await
            };
            match settled.await {
                Ok(Some(etags)) => drop(state.insert(name.clone(), etags)),
                Ok(None) => drop(state.remove(name)),
                Err(error) => eprintln!("{name} waits for the next pass: {error}"),
            }
        }
        if state != known {
            self.client.write(&state_path, serde_json::to_vec(&(&self.remote, state))?).await?;
        }
        Ok(())
    }

    async fn etags(&self, root: &BlobPath) -> Result<BTreeMap<String, String>> {
        let listing = self.client.list_with(root, ListOptions::default().recursive(true));
        let entries = or_default(listing.entries().await)?.into_iter();
        entries
            .map(|entry| {
                Ok((entry.path.relative_to(root)?.to_string(), entry.etag.unwrap_or_default()))
            })
            .collect()
    }

    /// Makes the two sides the same, and gives their ETags unless the file is gone.
    async fn settle(
        &self,
        local: Side,
        remote: Side,
        known: Option<&[String; 2]>,
    ) -> Result<Option<[String; 2]>> {
        let local_changed = local.etag.as_ref() != known.map(|[local, _]| local);
        let remote_changed = remote.etag.as_ref() != known.map(|[_, remote]| remote);
        Ok(match (local.etag.clone(), remote.etag.clone()) {
            (None, None) => None,
            (Some(here), Some(there)) if local_changed && remote_changed => {
                Some(self.keep_both(local, &remote, [here, there]).await?)
            }
            // An edit wins over a delete.
            (Some(here), _) if local_changed => Some([here, self.send(&local, &remote).await?]),
            (_, Some(there)) if remote_changed => Some([self.send(&remote, &local).await?, there]),
            (Some(_), None) => self.delete(&local).await.map(|()| None)?,
            (None, Some(_)) => self.delete(&remote).await.map(|()| None)?,
            (Some(here), Some(there)) => Some([here, there]),
        })
    }

    async fn send(&self, from: &Side, to: &Side) -> Result<String> {
        let options = match &to.etag {
            Some(etag) => CopyOptions::default().if_match(etag),
            None => CopyOptions::default().create_only(),
        };
        println!("{} -> {}", from.path, to.path);
        Ok(self.client.copy_with(&from.path, &to.path, options).await?.etag.unwrap_or_default())
    }

    async fn delete(&self, side: &Side) -> Result<()> {
        anyhow::ensure!(
            self.client.stat(&side.path).await?.etag == side.etag,
            "it has just changed"
        );
        println!("delete {}", side.path);
        Ok(self.client.delete(&side.path).await.map(drop)?)
    }

    /// The bucket's file keeps the name, and ours is put beside it on both sides.
    async fn keep_both(
        &self,
        local: Side,
        remote: &Side,
        etags: [String; 2],
    ) -> Result<[String; 2]> {
        if self.client.read(&local.path).await? == self.client.read(&remote.path).await? {
            return Ok(etags);
        }
        let now = jiff::Timestamp::now().strftime("%Y-%m-%d %H.%M.%S");
        let aside = local.path.with_stem(&format!("{} (conflict {now})", local.path.stem()))?;
        self.client
            .move_file_with(&local.path, &aside, CopyOptions::default().create_only())
            .await?;
        let beside = Side { path: self.remote.join(aside.key())?, etag: None };
        self.send(&Side { path: aside, etag: None }, &beside).await?;
        let [_, there] = etags;
        Ok([self.send(remote, &Side { etag: None, ..local }).await?, there])
    }
}
