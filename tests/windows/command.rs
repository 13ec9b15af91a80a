//! The command, with the OS paths that Windows has.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use tempfile::TempDir;

/// A folder that holds `in\a.txt` and `in\d\b.txt`, in which commands run on a stand-in.
struct Shell(TempDir);

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set: run scripts/test-windows"))
}

impl Shell {
    fn new() -> Self {
        let shell = Self(tempfile::tempdir().unwrap());
        fs::create_dir_all(shell.0.path().join(r"in\d")).unwrap();
        for name in [r"in\a.txt", r"in\d\b.txt"] {
            fs::write(shell.0.path().join(name), name).unwrap();
        }
        shell
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_blob-path"));
        command.args(arguments).current_dir(&self.0).env("BLOB_PATH_STAND_IN", "clouds");
        command.env("IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR", self.0.path());
        command.env("BLOB_PATH_STATE_DIR", self.0.path().join("state"));
        command
    }

    fn run(&self, arguments: &[&str]) -> String {
        printed(self.command(arguments).output().unwrap())
    }

    fn fails(&self, arguments: &[&str]) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(!output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    fn read(&self, path: impl AsRef<Path>) -> String {
        fs::read_to_string(self.0.path().join(path)).unwrap()
    }
}

fn printed(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn backslashes_separate_os_paths_and_keys_keep_their_slashes() {
    let shell = Shell::new();
    shell.run(&["cp", "-r", r".\in\", "s3://acme/up/"]);
    assert_eq!(
        shell.run(&["ls", "-r", "s3://acme/up"]),
        "s3://acme/up/a.txt\ns3://acme/up/d/b.txt\n"
    );
    assert_eq!(shell.run(&["ls", "-r", "local://in"]), "local://in/a.txt\nlocal://in/d/b.txt\n");
    shell.run(&["cp", "s3://acme/up/d/b.txt", r"out\new\"]);
    assert_eq!(shell.read(r"out\new\b.txt"), r"in\d\b.txt");
    assert_eq!(shell.run(&["cat", r"out\new\..\..\in/a.txt"]), r"in\a.txt");
    assert_eq!(
        shell.run(&["cat", &shell.run(&["presign", "s3://acme/up/a.txt"]).trim()[..]]),
        r"in\a.txt"
    );
    shell.run(&["cp", "s3://acme/up/a.txt", "NUL"]);
}

#[test]
fn an_os_path_may_be_typed_in_any_case() {
    let shell = Shell::new();
    shell.run(&["cp", r"IN\D\B.TXT", r"In\A.txt"]);
    assert_eq!(shell.run(&["cat", "local://in/a.txt"]), r"in\d\b.txt");
    assert!(shell.fails(&["mv", r"in\a.txt", r"IN\A.TXT"]).contains("same file"));
    shell.fails(&["mv", "-r", "in", r"IN\d"]);
    assert_eq!(shell.run(&["ls", "-r", "local://in"]), "local://in/a.txt\nlocal://in/d/b.txt\n");
}

#[test]
fn trees_go_to_another_drive_and_to_a_share() {
    for volume in ["BLOB_PATH_TEST_DRIVE", "BLOB_PATH_TEST_SHARE"].map(variable) {
        let shell = Shell::new();
        let [synced, moved] = ["synced", "moved"].map(|name| format!(r"{volume}\{name}"));
        shell.run(&["sync", "in", &synced]);
        assert!(shell.run(&["sync", "--json", "in", &synced]).contains(r#""unchanged":2"#));
        fs::remove_file(shell.0.path().join(r"in\a.txt")).unwrap();
        shell.run(&["sync", "--delete", "in", &synced]);
        shell.run(&["mv", "-r", &synced, &moved]);
        assert!(shell.fails(&["cat", &format!(r"{moved}\a.txt")]).contains(r"moved\a.txt"));
        shell.run(&["mv", "-r", &moved, "back"]);
        assert_eq!(shell.read(r"back\d\b.txt"), r"in\d\b.txt");
        fs::create_dir(shell.0.path().join("empty")).unwrap();
        fs::write(format!(r"{volume}\kept"), "").unwrap();
        assert!(
            shell.fails(&["sync", "--delete", "empty", &format!(r"{volume}\")]).contains("--yes")
        );
    }
}

#[test]
fn a_path_may_be_longer_than_260_characters() {
    let shell = Shell::new();
    let key = format!("local://{}f", format!("{}/", "d".repeat(100)).repeat(3));
    shell.run(&["cp", "-n", r"in\a.txt", &key]);
    assert_eq!(shell.run(&["cat", &key]), r"in\a.txt");
}

#[test]
fn a_large_file_goes_to_s3_and_back_through_the_cache() {
    let (shell, endpoint) = (Shell::new(), variable("BLOB_PATH_TEST_SEAWEEDFS"));
    let run = |arguments: &[&str]| {
        let mut command = shell.command(arguments);
        printed(
            command
                .env_remove("BLOB_PATH_STAND_IN")
                .env("AWS_ENDPOINT_URL", &endpoint)
                .output()
                .unwrap(),
        )
    };
    let content = Vec::from_iter((0..5_000_000_u32).flat_map(u32::to_le_bytes));
    fs::write(shell.0.path().join(r"in\large"), &content).unwrap();
    let bucket = format!("s3://windows-{:x}", fastrand::u64(..));
    run(&["mkdir", &bucket]);
    run(&["cp", "-r", "in", &bucket]);
    for folder in ["first", "second"] {
        run(&["cp", "-r", "--cache", "cache", &bucket, folder]);
        assert!(fs::read(shell.0.path().join(folder).join("large")).unwrap() == content);
    }
    assert!(run(&["cache", "info", "--json", "--cache", "cache"]).contains(r#""files":3"#));
}

#[test]
fn a_wasi_program_runs_on_mounts() {
    let shell = Shell::new();
    let picture = r#"<svg xmlns="http://www.w3.org/2000/svg" width="4" height="4"/>"#;
    fs::write(shell.0.path().join(r"in\a.svg"), picture).unwrap();
    let mounts = ["--mount", "/in=local://in/", "--mount-rw", "/out=s3://acme/img/"];
    let program = variable("BLOB_PATH_TEST_RESVG");
    shell.run(&[&["run", &program], &mounts[..], &["--", "/in/a.svg", "/out/a.png"]].concat());
    assert!(
        fs::read(shell.0.path().join(r"clouds\s3\acme\img\a.png")).unwrap().starts_with(b"\x89PNG")
    );
}
