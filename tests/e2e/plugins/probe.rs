//! Drives tests/plugins/probe, which makes the calls that it is given.

use std::sync::LazyLock;

use blob_path::BlobPath;
use blob_path::plugin::wasmtime_wasi::WasiCtx;
use blob_path::plugin::wasmtime_wasi::p2::pipe::MemoryOutputPipe;
use blob_path::plugin::{BlobPathCtxBuilder, Plugin};
use serde::Serialize;

static PROBE: LazyLock<Plugin> = LazyLock::new(|| Plugin::new(&super::wasm("probe")).unwrap());

/// A path as the WIT has it. Nothing checks it on its way to the host.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Record {
    pub kind: String,
    pub fields: Vec<String>,
    pub key: String,
}

impl From<BlobPath> for Record {
    fn from(path: BlobPath) -> Self {
        Self { kind: path.kind().into(), fields: path.fields().into(), key: path.key().into() }
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Call {
    pub name: String,
    path: Record,
    to: Record,
    text: Option<String>,
    number: u64,
}

/// An error reads `Kind PATH: MESSAGE`.
pub type Answer = Result<String, String>;

pub fn call(name: &str) -> Call {
    Call { name: name.into(), ..Call::default() }
}

impl Call {
    pub fn on(self, path: impl Into<Record>) -> Self {
        Self { path: path.into(), ..self }
    }

    pub fn to(self, path: impl Into<Record>) -> Self {
        Self { to: path.into(), ..self }
    }

    pub fn text(self, text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..self }
    }

    pub fn number(self, number: u64) -> Self {
        Self { number, ..self }
    }

    pub fn argument(&self) -> String {
        serde_json::to_string(self).unwrap()
    }

    pub async fn ask(&self, contexts: &BlobPathCtxBuilder) -> Answer {
        ask_all(contexts, std::slice::from_ref(self)).await.remove(0)
    }
}

/// Makes the calls in one new instance.
pub async fn run(contexts: &BlobPathCtxBuilder, calls: &[Call]) -> blob_path::Result<Vec<Answer>> {
    let (arguments, stdout) = (calls.iter().map(Call::argument), MemoryOutputPipe::new(64 << 20));
    let arguments: Vec<_> = arguments.collect();
    let wasi = WasiCtx::builder().arg("probe").args(&arguments).stdout(stdout.clone()).build();
    PROBE.run_with(contexts.build(), wasi).await?;
    Ok(answers(std::str::from_utf8(&stdout.contents()).unwrap()))
}

pub async fn ask_all(contexts: &BlobPathCtxBuilder, calls: &[Call]) -> Vec<Answer> {
    let answers = run(contexts, calls).await.unwrap();
    assert_eq!(answers.len(), calls.len());
    answers
}

pub fn answers(stdout: &str) -> Vec<Answer> {
    stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn failed_as(answer: &Answer, kind: &str) -> bool {
    answer.as_ref().is_err_and(|error| error.starts_with(kind))
}

pub fn is_denied(answer: &Answer) -> bool {
    failed_as(answer, "PermissionDenied")
}

/// The keys of the entries that an answer shows.
pub fn keys_in(answer: &str) -> Vec<&str> {
    answer.split("key: \"").skip(1).map(|rest| rest.split_once("\", ").unwrap().0).collect()
}
