//! AWS keys that expire, are replaced, or cannot be had.

use super::{header_values, ok, refusal};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

/// A shell with 20 files, whose keys come from a script. The script finds its run's number in `$n`.
fn shell_with_process(server: &Proxy, script: &str) -> Shell {
    let shell = Shell::bare().set("AWS_ENDPOINT_URL", &server.url);
    let issue = r#"issue() { echo "{\"Version\":1,\"AccessKeyId\":\"$1\",\"SecretAccessKey\":\"s\",\"Expiration\":\"$(date -u -d "+$2" +%FT%TZ)\"}"; }"#;
    let script = format!("{issue}\necho >> runs; n=$(wc -l < runs)\n{script}");
    write_tree(
        &shell.folder,
        (0..20).map(|n| (format!("tree/{n}"), "x".to_owned())).chain([("issue.sh".into(), script)]),
    );
    write_tree(
        shell.get("HOME").as_ref(),
        [(".aws/config", "[default]\ncredential_process = sh issue.sh\n")],
    );
    shell
}

fn runs(shell: &Shell) -> usize {
    std::fs::read(shell.folder.join("runs")).unwrap().len()
}

/// A store to which `key1` has expired.
fn store() -> Proxy {
    Proxy::scripted(|request| match request.header("authorization").unwrap().contains("=key1/") {
        true => refusal(400, "ExpiredToken", "The provided token has expired."),
        false if request.is_listing() => {
            ok("<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>")
        }
        false => ok(""),
    })
}

#[test]
fn a_key_that_is_refused_as_expired_is_fetched_again() {
    for command in
        [&["cp", "-r", "tree", "s3://b/p"][..], &["stat", "s3://b/k"], &["ls", "s3://b/"]]
    {
        let server = store();
        let shell = shell_with_process(&server, "issue key$n 1hour");
        shell.run(command).ok();
        assert_eq!(runs(&shell), 2, "{command:?}");
    }
}

#[test]
fn a_lasting_failure_is_reported_once() {
    for (script, saying, most_runs) in
        [("issue key1 1hour", "ExpiredToken", 2), ("exit 1", "could not be loaded", 1)]
    {
        let server = store();
        let shell = shell_with_process(&server, script);
        let ran = shell
            .run(&["cp", "-r", "tree", "s3://b/p"])
            .fails(3, "20 files failed for this reason");
        assert!(
            ran.stderr.matches(saying).count() == 1 && runs(&shell) <= most_runs,
            "{}",
            ran.stderr
        );
        let ran = shell.run(&["cp", "tree/1", "tree/2", "s3://b/p/"]).fails(3, saying);
        assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
    }
}

#[test]
fn a_key_serves_through_an_outage_of_its_source() {
    let server =
        Proxy::scripted(|_| Answer::Late(std::time::Duration::from_millis(50), ok("").into()));
    let shell = shell_with_process(&server, "[ $n = 1 ] && issue old 9seconds");
    shell.run(&["cp", "-r", "tree", "s3://b/p", "--concurrency", "1"]).ok();
    let signatures = header_values(&server, "authorization");
    assert!(signatures.len() == 20 && signatures.iter().all(|it| it.contains("=old/")));
    assert!(runs(&shell) > 1);
}

#[test]
fn a_file_that_cannot_be_parsed_is_named_with_its_line() {
    let server = Proxy::scripted(|_| ok("x"));
    let keys = "[default]\naws_access_key_id = k\naws_secret_access_key = s\n";
    let cases = [
        ("credentials", format!("\u{feff}{keys}"), 1),
        ("credentials", format!("{keys}aws_session_token SECRET\n"), 4),
        ("config", "[default\n".to_owned(), 1),
    ];
    for (file, text, line) in cases {
        let shell = Shell::bare().set("AWS_ENDPOINT_URL", &server.url);
        write_tree(shell.get("HOME").as_ref(), [(format!(".aws/{file}"), text)]);
        let place = format!(".aws/{file} on line {line}: ");
        for (flags, status) in [("", 3), ("--profile default", 2)] {
            let ran =
                shell.script(&format!("blob-path cat s3://b/k {flags}")).fails(status, &place);
            assert!(!ran.stderr.contains("SECRET"), "{}", ran.stderr);
        }
    }
    assert!(server.take().is_empty());
}
