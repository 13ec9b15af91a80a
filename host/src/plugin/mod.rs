//! Runs WASI programs that you do not trust. They reach blobs by grant, and never see a credential.
//!
//! [`Plugin`] runs a `wasi:cli/run` component and [`Handler`] serves a `wasi:http` one:
//!
//! ```no_run
//! use blob_path::plugin::{BlobPathCtx, Plugin};
//! use blob_path::{Access, Client, Grants};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let client = Client::from_env().await?;
//! let grants = Grants::default().allow(&[Access::Read], "s3://acme/in/".parse()?);
//! let plugin = Plugin::new(&std::fs::read("plugin.wasm")?)?;
//! plugin.run(BlobPathCtx::builder(&client).grants(grants).build(), &["s3://acme/in/a.csv"]).await?;
//! # Ok(()) }
//! ```
//!
//! A program that knows nothing of blob paths reaches them through [mounts](BlobPathCtxBuilder::mount).
//!
//! For a world of your own, put a [`BlobPathCtx`] in your store's data, implement [`BlobPathView`],
//! and call [`add_to_linker`] and [`apply_limits`].

mod compile;
mod context;
mod filesystem;
mod forward;
mod run;
mod sandbox;
mod serve;

/// The release of wasmtime that this crate's types belong to.
pub use wasmtime;
pub use wasmtime_wasi;

pub use self::compile::compile;
pub use self::context::{BlobPathCtx, BlobPathCtxBuilder, BlobPathCtxView, BlobPathView, Limits};
pub use self::filesystem::add_filesystem_to_linker;
pub use self::forward::add_to_linker;
pub use self::run::Plugin;
pub use self::sandbox::{apply_limits, engine};
pub use self::serve::Handler;
