//! Runs the built command as a user would.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use azure_storage::{EMULATOR_ACCOUNT, EMULATOR_ACCOUNT_KEY};

use super::{BASE_DIR, Store, scratch};

/// A working folder and an environment that holds nothing of the developer's own.
#[derive(Clone)]
pub struct Shell {
    pub folder: PathBuf,
    variables: BTreeMap<String, String>,
}

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    /// The results of a run that must have succeeded, less the last line break.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout.strip_suffix('\n').unwrap_or(&self.stdout).to_owned()
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails(self, status: i32, saying: &str) -> Self {
        assert!(
            self.status == status && self.stderr.contains(saying),
            "{}: {}",
            self.status,
            self.stderr
        );
        self
    }
}

impl Shell {
    /// With no cloud set up at all.
    pub fn bare() -> Self {
        let home = scratch();
        let shell = Self { folder: scratch(), variables: BTreeMap::new() };
        shell
            .set("PATH", "/usr/bin:/bin")
            .set("HOME", home.display())
            // Compiled code is shared, as compiling it takes seconds in a debug build.
            .set("XDG_CACHE_HOME", concat!(env!("CARGO_TARGET_TMPDIR"), "/cache"))
            .set("AWS_EC2_METADATA_DISABLED", "true")
            .set("NO_GCE_CHECK", "true")
            .set(BASE_DIR, home.join("root").display())
    }

    /// With the clouds in `clouds/` of its folder.
    pub fn stand_in() -> Self {
        Self::bare().set("BLOB_PATH_STAND_IN", "clouds")
    }

    pub fn with(self, store: Store) -> Self {
        self.with_at(store, &store.endpoint())
    }

    pub fn with_at(self, store: Store, endpoint: &str) -> Self {
        match store {
            Store::Azurite => self.set(
                "AZURE_STORAGE_CONNECTION_STRING",
                format!("AccountName={EMULATOR_ACCOUNT};AccountKey={EMULATOR_ACCOUNT_KEY};BlobEndpoint={endpoint}/{EMULATOR_ACCOUNT};"),
            ),
            Store::FakeGcs | Store::FakeGcsVersioned => self.set("STORAGE_EMULATOR_HOST", endpoint),
            _ => self.set("AWS_ENDPOINT_URL", endpoint).set("AWS_ACCESS_KEY_ID", store.keys().0).set("AWS_SECRET_ACCESS_KEY", store.keys().1),
        }
    }

    pub fn set(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.variables.insert(name.into(), value.to_string());
        self
    }

    pub fn unset(mut self, name: &str) -> Self {
        self.variables.remove(name);
        self
    }

    pub fn get(&self, name: &str) -> &str {
        &self.variables[name]
    }

    /// Any program, in this shell's folder and environment, with every stream piped.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).env_clear().envs(&self.variables);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_blob-path"));
        command.args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.pipe(b"", arguments)
    }

    pub fn pipe(&self, input: &[u8], arguments: &[&str]) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|threads| {
            // The command may end without reading it all.
            threads.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }

    /// Like `script`, and bound by modes and owners even where the tests run as root.
    pub fn unprivileged(&self, script: &str) -> Ran {
        if !rustix::process::geteuid().is_root() {
            return self.script(script);
        }
        let run = r#"setpriv --bounding-set=-all --inh-caps=-all bash -euo pipefail -c "$SCRIPT""#;
        self.clone().set("SCRIPT", script).script(run)
    }

    /// A bash script that stops at its first failure, with the command on its PATH.
    pub fn script(&self, script: &str) -> Ran {
        let programs = std::path::Path::new(env!("CARGO_BIN_EXE_blob-path")).parent().unwrap();
        let mut bash = self.program("bash");
        bash.env("PATH", format!("{}:{}", programs.display(), self.get("PATH")))
            .stdin(Stdio::null());
        bash.args(["-euo", "pipefail", "-c", script]).output().unwrap().into()
    }
}
