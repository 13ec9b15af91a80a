//! Calls as methods of `ObjectStore`, on the store of the path's whole bucket.

use std::sync::Arc;

use blob_path::Client;
use futures::TryStreamExt;
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, Error, GetOptions, GetRange, ObjectStore, ObjectStoreExt, PutMode,
    PutOptions, Result, UpdateVersion,
};
use serde_json::{Map, Value, json};

use crate::call::Call;

fn locate(client: &Client, call: &mut Call, name: &str) -> Result<(Arc<dyn ObjectStore>, Path)> {
    let path = call.path(client, name);
    Ok((client.object_store(&path.root()), Path::parse(path.key())?))
}

/// The kind that a variant stands for. Two variants stand for several, and their source tells which.
fn kind(error: &Error) -> &'static str {
    match error {
        Error::AlreadyExists { .. } => "already-exists",
        Error::Precondition { .. } => "precondition-failed",
        Error::PermissionDenied { .. } => "permission-denied",
        Error::InvalidPath { .. } => "invalid-path",
        Error::NotSupported { .. } | Error::NotImplemented { .. } => "unsupported",
        Error::NotFound { source, .. } | Error::Generic { source, .. } => {
            source.downcast_ref::<blob_path::Error>().map_or("other", |it| it.kind().as_str())
        }
        _ => "other",
    }
}

fn put_options(call: &mut Call) -> PutOptions {
    let mut options = PutOptions::default();
    if call.is_on("create_only") {
        options.mode = PutMode::Create;
    } else if let Some(etag) = call.take("if_match") {
        options.mode = PutMode::Update(UpdateVersion { e_tag: Some(etag), version: None });
    }
    let headers = call.pairs("headers").into_iter().map(|(name, value)| match &*name {
        "cache-control" => (Attribute::CacheControl, value),
        "content-disposition" => (Attribute::ContentDisposition, value),
        _ => panic!("this runner does not translate {name}"),
    });
    let metadata =
        call.pairs("metadata").into_iter().map(|(name, it)| (Attribute::Metadata(name.into()), it));
    let named =
        [("content_type", Attribute::ContentType), ("storage_class", Attribute::StorageClass)]
            .into_iter()
            .filter_map(|(name, key)| Some((key, call.take::<String>(name)?)));
    options.attributes = Attributes::from_iter(headers.chain(metadata).chain(named));
    call.pairs("tags").iter().for_each(|(name, value)| options.tags.push(name, value));
    options
}

async fn transfer(client: &Client, op: &str, call: &mut Call) -> Result<Value> {
    let ((store, from), (_, to)) = (locate(client, call, "from")?, locate(client, call, "to")?);
    match (op, call.is_on("create_only")) {
        ("copy", false) => store.copy(&from, &to).await,
        ("copy", true) => store.copy_if_not_exists(&from, &to).await,
        (_, false) => store.rename(&from, &to).await,
        (_, true) => store.rename_if_not_exists(&from, &to).await,
    }
    .map(|()| json!({}))
}

async fn on_one_path(client: &Client, op: &str, call: &mut Call) -> Result<Value> {
    let (store, path) = locate(client, call, "path")?;
    Ok(match op {
        "read" => {
            let range = call.take("offset").map(|offset| match call.take::<u64>("length") {
                Some(length) => GetRange::Bounded(offset..offset + length),
                None => GetRange::Offset(offset),
            });
            let options =
                GetOptions { range, if_match: call.take("if_match"), ..GetOptions::default() };
            let bytes = store.get_opts(&path, options).await?.bytes().await?;
            json!({ "text": String::from_utf8_lossy(&bytes) })
        }
        "write" => {
            let text: String = call.need("text");
            store.put_opts(&path, text.into(), put_options(call)).await.map(|_| json!({}))?
        }
        "exists" => match store.head(&path).await {
            Err(Error::NotFound { .. }) => json!({ "exists": false }),
            found => found.map(|_| json!({ "exists": true }))?,
        },
        "stat" => {
            let found = store.get_opts(&path, GetOptions::default().with_head(true)).await?;
            let metadata = found.attributes.iter().filter_map(|(key, value)| match key {
                Attribute::Metadata(name) => Some((name.to_string(), value.as_ref().into())),
                _ => None,
            });
            json!({
                "size": found.meta.size, "is_dir": false, "etag": found.meta.e_tag,
                "content_type": found.attributes.get(&Attribute::ContentType).map(AsRef::as_ref),
                "metadata": Map::from_iter(metadata),
            })
        }
        "list" if call.is_on("recursive") => {
            let names = store.list(Some(&path)).map_ok(|meta| meta.location.to_string());
            json!({ "names": names.try_collect::<Vec<_>>().await? })
        }
        "list" => {
            let found = store.list_with_delimiter(Some(&path)).await?;
            let folders = found.common_prefixes.iter().map(|folder| format!("{folder}/"));
            let files = found.objects.iter().map(|meta| meta.location.to_string());
            json!({ "names": Vec::from_iter(folders.chain(files)) })
        }
        "delete" => store.delete(&path).await.map(|()| json!({}))?,
        _ => panic!("this runner does not translate {op}"),
    })
}

pub async fn answer(client: &Client, op: &str, call: &mut Call) -> Value {
    let answer = match op {
        "copy" | "move" => transfer(client, op, call).await,
        _ => on_one_path(client, op, call).await,
    };
    answer.unwrap_or_else(|error| json!({ "errors": [kind(&error)], "message": error.to_string() }))
}
