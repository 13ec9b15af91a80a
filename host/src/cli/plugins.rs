//! `run` and `serve`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Subcommand};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::values::{pair, seconds, size};
use super::{App, output, progress};
use crate::error::{Error, Result, WithPath, joined};
use crate::path::{BlobPath, Location};
use crate::plugin::{BlobPathCtx, BlobPathCtxBuilder, Handler, Limits, Plugin};

/// The size from which a plugin may take long enough to need a word.
const SLOW_TO_COMPILE: usize = 1 << 20;

#[derive(Debug, Args)]
pub struct SandboxArgs {
    /// A file or a blob path
    #[arg(value_name = "COMPONENT.wasm")]
    pub component: PathBuf,
    /// Show it a prefix as a read-only folder, as in /in=s3://b/in/
    #[arg(long, value_name = "DIR=PREFIX", value_parser = pair)]
    pub mount: Vec<(String, String)>,
    /// The same, with writing and deleting
    #[arg(long, value_name = "DIR=PREFIX", value_parser = pair)]
    pub mount_rw: Vec<(String, String)>,
    /// Set a variable of its environment
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    pub env: Vec<(String, String)>,
    /// The disk space for its private /tmp, and for files that it is writing [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_scratch: Option<u64>,
    /// The memory of one instance [default: 256MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
    /// The running time of one instance [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub max_time: Option<Duration>,
    /// Its open readers and writers [default: 64]
    #[arg(long, value_name = "N")]
    pub max_handles: Option<usize>,
    /// The host's buffers for those [default: 128MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_buffers: Option<u64>,
    /// Show it an implicit variable
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    pub variable: Vec<(String, String)>,
}

#[derive(Debug, Subcommand)]
pub enum Plugins {
    /// Run a WASI program that can reach only what --mount and --allow give
    #[command(after_help = "Examples:
  blob-path run resvg.wasm --mount /in=s3://acme/art/ --mount-rw /out=az://web@acme/img/ \\
    -- /in/a.svg /out/a.png
  blob-path run summary.wasm --allow read,list=s3://acme/in/ --allow write=s3://acme/out/ \\
    -- s3://acme/in/ s3://acme/out/summary.csv")]
    Run {
        #[command(flatten)]
        sandbox: SandboxArgs,
        #[arg(last = true, value_name = "ARG")]
        arguments: Vec<String>,
    },
    /// Serve a wasi:http handler, with a new instance for each request
    #[command(
        after_help = "Example:\n  blob-path serve edge.wasm --listen 127.0.0.1:8080 --allow read=s3://acme/public/"
    )]
    Serve {
        #[command(flatten)]
        sandbox: SandboxArgs,
        /// The address and port to serve on
        #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
        listen: String,
    },
}

impl SandboxArgs {
    async fn load<T: Send + 'static>(
        &self,
        app: &App,
        compile: fn(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let name = self.component.display();
        // A file's name need not be text, and comes first.
        let text = self.component.to_str().filter(|_| !self.component.exists());
        let wasm = match text.map(|text| app.location(text)).transpose()? {
            Some(Location::Blob(path)) => app.unconfined.0.read(&path).await?,
            _ => std::fs::read(&self.component)
                .map_err(|cause| Error::from(cause).with_path(&name))?
                .into(),
        };
        let message = format!("compiling {name}, which only its first run does");
        let is_large = wasm.len() >= SLOW_TO_COMPILE;
        let compiling = async { joined(tokio::task::spawn_blocking(move || compile(&wasm)).await) };
        progress::while_slow(app, is_large.then_some(message), compiling).await.with_path(&name)
    }

    fn contexts(&self, app: &App) -> Result<BlobPathCtxBuilder> {
        let defaults = Limits::default();
        let limits = Limits {
            memory: self.max_memory.map_or(defaults.memory, |bytes| bytes as usize),
            time: self.max_time.unwrap_or(defaults.time),
            handles: self.max_handles.unwrap_or(defaults.handles),
            buffers: self.max_buffers.map_or(defaults.buffers, |bytes| bytes as usize),
        };
        let (client, grants) = &app.unconfined;
        let mut builder = BlobPathCtx::builder(client).grants(grants.clone()).limits(limits);
        for (folder, prefix) in &self.mount {
            builder = builder.mount(folder, &prefix_to_mount(app, prefix)?)?;
        }
        for (folder, prefix) in &self.mount_rw {
            builder = builder.mount_rw(folder, &prefix_to_mount(app, prefix)?)?;
        }
        builder = self.max_scratch.into_iter().fold(builder, BlobPathCtxBuilder::scratch);
        builder = self.env.iter().fold(builder, |builder, (name, value)| builder.env(name, value));
        Ok(self
            .variable
            .iter()
            .fold(builder, |builder, (name, value)| builder.variable(name, value)))
    }
}

fn prefix_to_mount(app: &App, text: &str) -> Result<BlobPath> {
    let Location::Blob(prefix) = app.location(text)? else {
        let hint = "write DIR=s3://bucket/prefix/ or, for a disk, set IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR and write DIR=local://";
        return Err(Error::invalid_input("only a blob path can be mounted")
            .with_path(text)
            .with_hint(hint));
    };
    Ok(prefix)
}

pub async fn run(app: &App, command: Plugins, stop: &CancellationToken) -> Result<()> {
    if app.flags.dry_run {
        return Err(Error::invalid_input("a plugin has no dry run")
            .with_hint("try it with --stand-in, or with fewer grants and --audit"));
    }
    match command {
        Plugins::Run { sandbox, arguments } => {
            let (contexts, plugin) =
                (sandbox.contexts(app)?, sandbox.load(app, Plugin::new).await?);
            plugin.run(contexts.build(), &arguments).await
        }
        Plugins::Serve { sandbox, listen } => {
            let (contexts, handler) =
                (sandbox.contexts(app)?, sandbox.load(app, Handler::new).await?);
            let listener = TcpListener::bind(&listen)
                .await
                .map_err(|cause| Error::from(cause).with_path(&listen))?;
            app.notice(format_args!("listening on http://{}", listener.local_addr()?));
            handler
                .serve(listener, contexts, |error| output::error(&error), stop.cancelled())
                .await;
            Ok(())
        }
    }
}
