//! Commands that make no request.

use clap::Subcommand;
use tokio::io::AsyncReadExt;

use super::values::pair;
use super::{App, output};
use crate::error::{Error, Result};
use crate::path::BlobPath;

/// How much of stdin is read. It is more than the component accepts, so endless input gets its
/// error.
const MAX_INPUT: u64 = 17 << 20;

#[derive(Debug, Subcommand)]
pub enum Pure {
    /// Print a path's JSON record
    #[command(alias = "serialize", after_help = "Example:\n  blob-path serialise s3://acme/a.csv")]
    Serialise { path: String },
    /// Print the URI of each record: one, JSON Lines or an array; - reads stdin
    #[command(
        alias = "deserialize",
        after_help = "Example:\n  blob-path deserialise - < records.jsonl"
    )]
    Deserialise {
        #[arg(value_name = "JSON")]
        records: String,
    },
    /// Print a path's parent
    Parent { path: String },
    /// Append parts to a path
    #[command(after_help = "Example:\n  blob-path join s3://acme/reports 2024 q1.csv")]
    Join {
        path: String,
        #[arg(required = true, value_name = "PART")]
        parts: Vec<String>,
    },
    /// Replace parts of a path
    #[command(
        after_help = "Example:\n  blob-path change s3://acme/in/a.csv folder_name=out suffix=.json"
    )]
    Change {
        path: String,
        /// key, name, stem, suffix, folder_name, folder_path, or a field such as bucket
        #[arg(required = true, value_name = "PART=VALUE", value_parser = pair)]
        changes: Vec<(String, String)>,
    },
    /// Print the way from a folder to a path inside it
    RelativeTo { path: String, folder: String },
    /// Print a path's attributes, without a request
    Inspect { path: String },
    /// Print a path whose bucket comes from implicit variables
    #[command(
        after_help = "Example:\n  IMPLICIT_BLOB_PATH_GEN_GCS_BUCKET=acme blob-path default gs in/a.csv"
    )]
    Default {
        /// A kind's name or scheme
        kind: String,
        key: String,
    },
}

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
                tokio::io::stdin().take(MAX_INPUT).read_to_end(&mut data).await?;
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
