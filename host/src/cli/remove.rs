//! `rm`.

use super::arguments::Rm;
use super::{App, DONE, for_each, query, trees};
use crate::*;

pub async fn run(app: &App, rm: &Rm) -> Result<i32> {
    // A mistake in any argument stops the command before it deletes anything.
    let paths: Vec<_> = rm.paths.iter().map(|text| app.path(text)).collect::<Result<_>>()?;
    for_each(&paths, async |path| {
        if !rm.recursive && !rm.selecting.is_given() {
            return remove_one(app, rm, path).await.map(|()| DONE);
        }
        let options = TreeOptions { selection: rm.selecting.selection(), ..TreeOptions::default() };
        let options = options.all_versions(rm.all_versions).dry_run(app.flags.dry_run);
        trees::run(app, rm.yes, async |client, confirmed| {
            client.delete_tree(path, options.clone().whole_root(confirmed)).await
        })
        .await
    })
    .await
}

async fn remove_one(app: &App, rm: &Rm, path: &BlobPath) -> Result<()> {
    let client = &app.client;
    if app.flags.dry_run {
        let change = match &rm.version_id {
            Some(id) => format!("delete version {id} of"),
            None if rm.all_versions => "delete every version of".into(),
            None => query::stat(app, path, None).await.map(|_| "delete".into())?,
        };
        return app.skips(path, Access::Delete, change).map(drop);
    }
    let existed = match &rm.version_id {
        Some(id) => client.delete_version(path, id).await?,
        None if rm.all_versions => client.delete_all_versions(path).await? > 0,
        None => client.delete(path).await?,
    };
    if existed {
        Ok(())
    } else if client.is_dir(path).await.unwrap_or(false) {
        Err(Error::is_a_folder().with_path(path).with_hint("use rm -r"))
    } else {
        Err(Error::missing().with_path(path))
    }
}
