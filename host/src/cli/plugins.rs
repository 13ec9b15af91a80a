//! `run` and `serve`.

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::arguments::{Confining, Plugins};
use super::{App, output};
use crate::plugin::{BlobPathCtx, BlobPathCtxBuilder, Handler, Limits, Plugin};
use crate::{Error, Result};

impl Confining {
    fn load<T>(&self, compile: fn(&[u8]) -> Result<T>) -> Result<T> {
        let wasm = std::fs::read(&self.component).map_err(Error::from);
        wasm.and_then(|wasm| compile(&wasm))
            .map_err(|error| error.with_path(self.component.display()))
    }

    fn contexts(&self, app: &App) -> BlobPathCtxBuilder {
        let usual = Limits::default();
        let limits = Limits {
            memory: self.max_memory.map_or(usual.memory, |bytes| bytes as usize),
            time: self.max_time.unwrap_or(usual.time),
            handles: self.max_handles.unwrap_or(usual.handles),
            buffers: self.max_buffers.map_or(usual.buffers, |bytes| bytes as usize),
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
        Plugins::Run { confining, arguments } => {
            let plugin = confining.load(Plugin::new)?;
            plugin.run(confining.contexts(app).build(), &arguments).await
        }
        Plugins::Serve { confining, listen } => {
            let handler = confining.load(Handler::new)?;
            let listener = TcpListener::bind(&listen)
                .await
                .map_err(|cause| Error::from(cause).with_path(&listen))?;
            app.say(format_args!("listening on http://{}", listener.local_addr()?));
            handler
                .serve(
                    listener,
                    confining.contexts(app),
                    |error| output::error(&error),
                    stop.cancelled(),
                )
                .await;
            Ok(())
        }
    }
}
