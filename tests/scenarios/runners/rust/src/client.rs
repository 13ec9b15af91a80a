//! Calls as methods of `Client`.

use std::io::{Seek, SeekFrom, Write};

use blob_path::{
    Client, CopyOptions, Error, ListOptions, MetadataOptions, ReadOptions, Report, Result,
    SyncOptions, TreeOptions, WriteOptions, Written,
};
use serde_json::{Value, json};

use crate::call::Call;

/// Default options, with the members of the call that these setters take. A member has its setter's
/// name, except for the pairs.
macro_rules! options {
    ($kind:ty, $call:ident; $($how:ident $($setter:ident)*),*) => {{
        let mut options = <$kind>::default();
        $($(options!(@$how options, $call, $setter);)*)*
        options
    }};
    (@value $options:ident, $call:ident, $setter:ident) => {
        if let Some(value) = $call.take(stringify!($setter)) {
            $options = $options.$setter(value);
        }
    };
    (@text $options:ident, $call:ident, $setter:ident) => {
        if let Some(text) = $call.take::<String>(stringify!($setter)) {
            $options = $options.$setter(&text);
        }
    };
    (@switch $options:ident, $call:ident, $setter:ident) => {
        if $call.is_on(stringify!($setter)) {
            $options = $options.$setter();
        }
    };
    (@texts $options:ident, $call:ident, $setter:ident) => {
        for text in $call.texts(stringify!($setter)) {
            $options = $options.$setter(&text);
        }
    };
    (@pairs $options:ident, $call:ident, $setter:ident) => {
        let member = match stringify!($setter) {
            "header" => "headers",
            "tag" => "tags",
            same => same,
        };
        for (name, value) in $call.pairs(member) {
            $options = $options.$setter(&name, value);
        }
    };
}

fn text(bytes: &[u8]) -> Value {
    json!({ "text": String::from_utf8_lossy(bytes) })
}

fn written(written: Written) -> Value {
    json!({ "size": written.size, "dropped": written.dropped })
}

fn report(report: &Report) -> Value {
    let Report { copied, deleted, unchanged, skipped, dropped, warnings, .. } = report;
    json!({
        "copied": copied, "deleted": deleted, "unchanged": unchanged, "skipped": skipped,
        "dropped": dropped, "warnings": warnings,
    })
}

fn failed(error: &Error) -> Value {
    let mut answer = error.report().map_or(json!({}), report);
    let failures = error.report().map_or(std::slice::from_ref(error), |it| &it.failures);
    answer["errors"] = failures.iter().map(|failure| failure.kind().as_str()).collect();
    answer["message"] = error.to_string().into();
    answer
}

fn tree_options(call: &mut Call) -> TreeOptions {
    options!(TreeOptions, call; value skip_existing keep_names dry_run, text glob content_type,
        switch create_only, texts include exclude, pairs header metadata tag)
}

async fn on_two_paths(client: &Client, op: &str, call: &mut Call) -> Result<Value> {
    let [from, to] = call.ends(client);
    Ok(match op {
        "copy" | "move" => {
            let options = options!(CopyOptions, call; switch create_only, pairs header metadata tag,
                text if_match content_type storage_class sse_kms_key_id);
            written(match op {
                "copy" => client.copy_with(from, to, options).await?,
                _ => client.move_file_with(from, to, options).await?,
            })
        }
        "copy_tree" => report(&client.copy_tree(from, to, tree_options(call)).await?),
        "move_tree" => report(&client.move_tree(from, to, tree_options(call)).await?),
        _ => {
            let options = options!(SyncOptions, call; texts include exclude,
                value delete max_delete size_only skip_existing dry_run);
            report(&client.sync(from, to, options).await?)
        }
    })
}

async fn on_one_path(client: &Client, op: &str, call: &mut Call) -> Result<Value> {
    let path = &call.path(client, "path");
    Ok(match op {
        "read" => {
            let options = options!(ReadOptions, call; text if_match);
            let offset: u64 = call.take("offset").unwrap_or(0);
            let options = match call.take::<u64>("length") {
                Some(length) => options.range(offset..offset + length),
                None => options.range(offset..),
            };
            text(&client.read_with(path, options).await?)
        }
        "local_file" => text(&std::fs::read(client.local_file(path).await?.path())?),
        "write" => {
            let options = options!(WriteOptions, call; switch create_only,
                pairs header metadata tag, text if_match content_type storage_class sse_kms_key_id);
            written(client.write_with(path, call.need::<String>("text"), options).await?)
        }
        "edit" | "append" => {
            let mut edit = client.edit(path).await?;
            edit.file().seek(call.take("offset").map_or(SeekFrom::End(0), SeekFrom::Start))?;
            edit.file().write_all(call.need::<String>("text").as_bytes())?;
            written(edit.commit().await?)
        }
        "exists" => json!({ "exists": client.exists(path).await? }),
        "stat" => {
            let stat = client.stat(path).await?;
            json!({
                "size": stat.size, "is_dir": stat.is_dir, "etag": stat.etag,
                "content_type": stat.content_type(), "metadata": stat.metadata,
            })
        }
        "list" => {
            let options = options!(ListOptions, call; value recursive, text glob);
            let entries = client.list_with(&path.to_dir(), options).entries().await?;
            json!({ "names": Vec::from_iter(entries.iter().map(|entry| entry.path.key())) })
        }
        "usage" => {
            let usage = client.usage(path, tree_options(call)).await?;
            json!({ "files": usage.files, "size": usage.bytes })
        }
        "mkdir" => client.make_dir(path).await.map(|()| json!({}))?,
        "delete" => json!({ "existed": client.delete(path).await? }),
        "delete_tree" => report(&client.delete_tree(path, tree_options(call)).await?),
        "setmeta" => {
            let options = options!(MetadataOptions, call; value recursive, text content_type,
                pairs header metadata, texts remove_metadata);
            report(&client.update_metadata(path, options).await?)
        }
        "tags" => json!({ "tags": client.tags(path, None).await? }),
        "set_tags" => client.set_tags(path, None, call.pairs("tags")).await.map(|()| json!({}))?,
        "acl" => json!({ "acl": client.acl(path).await? }),
        "capabilities" => {
            let names = client.capabilities(path)?.iter_names();
            let names = names.map(|(name, _)| name.to_lowercase().replace('_', "-"));
            json!({ "capabilities": Vec::from_iter(names) })
        }
        _ => panic!("this runner does not translate {op}"),
    })
}

pub async fn answer(client: &Client, op: &str, call: &mut Call) -> Value {
    let answer = match op {
        "copy" | "move" | "copy_tree" | "move_tree" | "sync" => {
            on_two_paths(client, op, call).await
        }
        _ => on_one_path(client, op, call).await,
    };
    answer.unwrap_or_else(|error| failed(&error))
}
