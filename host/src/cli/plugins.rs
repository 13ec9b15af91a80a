//! `run` and `serve`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Subcommand};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::values::{pair, seconds, size};
use super::{App, output};
use crate::error::{Error, Result};
use crate::plugin::{BlobPathCtx, BlobPathCtxBuilder, Handler, Limits, Plugin};

#[derive(Debug, Args)]
pub struct SandboxArgs {
    #[arg(value_name = "COMPONENT.wasm")]
    pub component: PathBuf,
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
    /// Run a wasi:cli component that can reach only what --allow gives
    #[command(after_help = "Example:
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
        #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
        listen: String,
    },
}

impl SandboxArgs {
    fn load<T>(&self, compile: fn(&[u8]) -> Result<T>) -> Result<T> {
        let wasm = std::fs::read(&self.component).map_err(Error::from);
        wasm.and_then(|wasm| compile(&wasm))
            .map_err(|error| error.with_path(self.component.display()))
    }

    fn contexts(&self, app: &App) -> BlobPathCtxBuilder {
        let defaults = Limits::default();
        let limits = Limits {
            memory: self.max_memory.map_or(defaults.memory, |bytes| bytes as usize),
            time: self.max_time.unwrap_or(defaults.time),
            handles: self.max_handles.unwrap_or(defaults.handles),
            buffers: self.max_buffers.map_or(defaults.buffers, |bytes| bytes as usize),
        };
        let (client, grants) = &app.unconfined;
        let builder = BlobPathCtx::builder(client).grants(grants.clone()).limits(limits);
        self.variable.iter().fold(builder, |builder, (name, value)| builder.variable(name, value))
    }
}

pub async fn run(app: &App, command: Plugins, stop: &CancellationToken) -> Result<()> {
    if app.flags.dry_run {
        return Err(Error::invalid_input("a plugin has no dry run")
            .with_hint("try it with --stand-in, or with fewer grants and --audit"));
    }
    match command {
        Plugins::Run { sandbox, arguments } => {
            let plugin = sandbox.load(Plugin::new)?;
            plugin.run(sandbox.contexts(app).build(), &arguments).await
        }
        Plugins::Serve { sandbox, listen } => {
            let handler = sandbox.load(Handler::new)?;
            let listener = TcpListener::bind(&listen)
                .await
                .map_err(|cause| Error::from(cause).with_path(&listen))?;
            app.notice(format_args!("listening on http://{}", listener.local_addr()?));
            handler
                .serve(
                    listener,
                    sandbox.contexts(app),
                    |error| output::error(&error),
                    stop.cancelled(),
                )
                .await;
            Ok(())
        }
    }
}
