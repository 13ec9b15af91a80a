//! Commands that make no request.

use tokio::io::AsyncReadExt;

use super::arguments::Pure;
use super::{App, output};
use crate::{BlobPath, Error, Result};

/// More than the component accepts, so that endless input gets its error.
const MOST_INPUT: u64 = 17 << 20;

pub async fn run(app: &App, command: Pure) -> Result<()> {
    let parse = |text: &str| app.client.parse(text);
    let print = |path: BlobPath| {
        if app.flags.json { output::line(path.serialise()) } else { output::line(path) }
    };
    match command {
        Pure::Serialise { path } => output::line(parse(&path)?.serialise()),
        Pure::Deserialise { records } => {
            let mut data = records.into_bytes();
            if data == b"-" {
                data.clear();
                tokio::io::stdin().take(MOST_INPUT).read_to_end(&mut data).await?;
            }
            BlobPath::deserialise_all(&data)?.into_iter().try_for_each(print)
        }
        Pure::Parent { path } => print(parse(&path)?.parent()),
        Pure::Join { path, parts } => {
            print(parts.iter().try_fold(parse(&path)?, |path, part| path.join(part))?)
        }
        Pure::Change { path, changes } => print(
            changes
                .iter()
                .try_fold(parse(&path)?, |path, (part, value)| path.with_field(part, value))?,
        ),
        Pure::RelativeTo { path, folder } => {
            let relative = parse(&path)?.relative_to(&parse(&folder)?)?;
            if app.flags.json {
                output::line(serde_json::Value::from(relative.as_str()))
            } else {
                output::line(relative)
            }
        }
        Pure::Inspect { path } if app.flags.json => output::line(parse(&path)?.inspect()?),
        Pure::Inspect { path } => {
            let attributes = serde_json::from_str(&parse(&path)?.inspect()?);
            output::table(&attributes.map_err(|cause| Error::from(std::io::Error::from(cause)))?)
        }
        Pure::Default { kind, key } => print(app.client.create_default(&kind, &key).await?),
    }
}
