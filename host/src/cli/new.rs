//! `new`: a plugin's project, made from `templates/`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::{App, output};
use crate::error::{Error, ErrorKind, Result};

/// Each file's name, with its text from a folder of the crate.
macro_rules! files {
    ($folder:literal: $($name:literal),+) => {
        [$(($name, include_str!(concat!("../../", $folder, "/", $name)))),+]
    };
}

macro_rules! template {
    ($name:literal) => {
        include_str!(concat!("../../templates/", $name))
    };
}

const OUR_WIT: &[(&str, &str)] = &files!("wit": "blobs.wit", "flat.wit", "mounts.wit", "paths.wit", "storage.wit", "types.wit", "worlds.wit");
const WASI_WIT: &[(&str, &str)] = &files!("templates/wasi": "cli.wit", "clocks.wit", "filesystem.wit", "http.wit", "io.wit", "random.wit", "sockets.wit");

const SAMPLE: &str = "export BLOB_PATH_STAND_IN=./clouds
echo hello | blob-path cp - s3://acme/in/a.txt";
const RUN: &str = "blob-path run WASM --allow read,list=s3://acme/in/ --allow write=s3://acme/out/ -- s3://acme/in/ s3://acme/out/
blob-path cat s3://acme/out/a.txt";
const SERVE: &str =
    "blob-path serve WASM --listen 127.0.0.1:8080 --allow read,list,write=s3://acme/in/ &
curl --silent --retry 9 --retry-connrefused http://127.0.0.1:8080/a.txt
kill $!";

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Language {
    Rust,
    Python,
    Js,
}

#[derive(Debug, Args)]
pub struct NewArgs {
    pub language: Language,
    /// A folder that is new or empty
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Make an HTTP handler for serve, and not a command for run
    #[arg(long)]
    pub http: bool,
}

struct Project {
    sources: Vec<(&'static str, String)>,
    build: &'static str,
    wasm: &'static str,
    /// What the build leaves, for `.gitignore`.
    built: &'static str,
}

impl Project {
    fn new(language: Language, is_http: bool) -> Self {
        let either = |command: &str, http: &str| if is_http { http } else { command }.to_owned();
        let mut project = match language {
            Language::Rust => Self {
                sources: vec![
                    (
                        "Cargo.toml",
                        template!("rust/Cargo.toml.in")
                            .replace(&either("percent-encoding = \"2\"\n", ""), ""),
                    ),
                    ("src/lib.rs", either(template!("rust/command.rs"), template!("rust/http.rs"))),
                    ("src/blob.rs", template!("rust/blob.rs").into()),
                    ("src/web.rs", either("", template!("rust/web.rs"))),
                ],
                build: "rustup target add wasm32-wasip2\ncargo build --release --target wasm32-wasip2",
                wasm: "target/wasm32-wasip2/release/plugin.wasm",
                built: "/target/",
            },
            Language::Python => Self {
                sources: vec![
                    (
                        "app.py",
                        either(template!("python/command.py"), template!("python/http_handler.py")),
                    ),
                    // wasi:http has an interface of that name too, so both get longer ones.
                    (
                        "blob.py",
                        template!("python/blob.py").replace(
                            ", types\n",
                            &either(", types\n", ", blob_path_core_types as types\n"),
                        ),
                    ),
                    ("web.py", either("", template!("python/web.py"))),
                ],
                build: "python3 -m venv .venv\n.venv/bin/pip install --quiet componentize-py==0.25.1\n\
                    .venv/bin/componentize-py -d wit -w app componentize app -o plugin.wasm",
                wasm: "plugin.wasm",
                built: "/.venv/\n__pycache__/\n/plugin.wasm",
            },
            Language::Js => Self {
                sources: vec![
                    ("package.json", template!("js/package.json.in").into()),
                    ("app.js", either(template!("js/command.js"), template!("js/http.js"))),
                    ("bundle.config.js", template!("js/bundle.config.js").into()),
                    ("blob.js", template!("js/blob.js").into()),
                ],
                build: "npm install\nnpm run build",
                wasm: "plugin.wasm",
                built: "/node_modules/\n/plugin.wasm",
            },
        };
        project.sources.retain(|(_, text)| !text.is_empty());
        project
            .sources
            .push(("wit/world.wit", either(template!("command.wit"), template!("http.wit"))));
        project
    }

    fn commands(&self, is_http: bool) -> String {
        [self.build, SAMPLE, &if is_http { SERVE } else { RUN }.replace("WASM", self.wasm)]
            .join("\n")
    }
}

fn write(folder: &Path, name: &str, text: &str) -> Result<()> {
    let file = folder.join(name);
    let made = std::fs::create_dir_all(file.parent().unwrap_or(folder));
    made.and_then(|()| std::fs::write(&file, text))
        .map_err(|cause| Error::from(cause).with_path(file.display()))
}

/// A folder as the argument of `cd`.
fn quoted(folder: &Path) -> String {
    let text = folder.to_string_lossy();
    let text = if text.starts_with('-') { format!("./{text}") } else { text.into() };
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

pub fn run(app: &App, NewArgs { language, folder, http }: &NewArgs) -> Result<()> {
    if app.flags.dry_run
        || folder.as_os_str().is_empty()
        || folder.to_string_lossy().contains("://")
    {
        return Err(Error::invalid_input("new takes a folder on this machine, and has no dry run"));
    } else if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(
            Error::new(ErrorKind::AlreadyExists, "is not empty").with_path(folder.display())
        );
    }
    let project = Project::new(*language, *http);
    let commands = project.commands(*http);
    project.sources.iter().try_for_each(|(name, text)| write(folder, name, text))?;
    OUR_WIT
        .iter()
        .try_for_each(|(name, text)| write(folder, &format!("wit/deps/blob-path/{name}"), text))?;
    WASI_WIT
        .iter()
        .try_for_each(|(name, text)| write(folder, &format!("wit/deps/wasi-{name}"), text))?;
    write(folder, ".gitignore", &format!("/clouds/\n{}\n", project.built))?;
    let advice = "These commands build it, and try it on a folder that stands in for the clouds:";
    write(
        folder,
        "README.md",
        &format!("# A blob-path plugin\n\n{advice}\n\n```sh\n{commands}\n```\n"),
    )?;
    app.notice(format_args!("The project is in {}. {advice}\n", folder.display()));
    output::line(format_args!("cd {}", quoted(folder)))?;
    commands.lines().try_for_each(output::line)
}
