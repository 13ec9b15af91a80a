//! Signing in to Azure, against a scripted token server.

use std::os::unix::fs::PermissionsExt;

use super::{ok, refusal};
use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

fn is_for_token(request: &Request) -> bool {
    request.target.contains("/token")
}

/// Issues `t1`, `t2` and so on after the given answers, and takes any token but `t1`.
fn server(first: Vec<Answer>) -> Proxy {
    let (mut first, mut issued) = (first.into_iter(), 0);
    Proxy::scripted(move |request| {
        match request.header("authorization") {
        _ if is_for_token(request) => first.next().unwrap_or_else(|| {
            issued += 1;
            ok(format!(r#"{{"access_token":"t{issued}","expires_in":3600,"expires_on":"4102444800","token_type":"Bearer","resource":"r"}}"#))
        }),
        Some("Bearer t1") => refusal(401, "InvalidAuthenticationInfo", "The token has expired."),
        _ => ok("x"),
    }
    })
}

/// A shell whose `az` runs this script, and counts its runs.
fn shell(server: &Proxy, az: &str) -> Shell {
    let shell = Shell::bare();
    write_tree(
        &shell.folder,
        [("bin/az", format!("#!/bin/sh\necho >> runs\n{az}\n")), ("runs", String::new())],
    );
    std::fs::set_permissions(shell.folder.join("bin/az"), PermissionsExt::from_mode(0o755))
        .unwrap();
    let path = format!("{}/bin:/usr/bin:/bin", shell.folder.display());
    let account = format!("AccountName=acme;BlobEndpoint={}/acme", server.url);
    shell.set("PATH", path).set("AZURE_STORAGE_CONNECTION_STRING", account)
}

fn principal(server: &Proxy) -> Shell {
    let shell = shell(server, r#"echo '{"accessToken":"personal"}'"#);
    shell
        .set("AZURE_AUTHORITY_HOST", &server.url)
        .set("AZURE_TENANT_ID", "tenant")
        .set("AZURE_CLIENT_ID", "app")
}

fn runs(shell: &Shell) -> usize {
    std::fs::read(shell.folder.join("runs")).unwrap().len()
}

#[test]
fn each_identity_outlasts_an_outage_and_renews_a_rejected_token() {
    for (variable, sent) in [
        ("AZURE_CLIENT_SECRET", "client_secret=federated"),
        ("AZURE_FEDERATED_TOKEN_FILE", "client_assertion=assertion"),
        ("IDENTITY_ENDPOINT", "api-version=2019-08-01"),
    ] {
        let server = server(vec![Answer::reply(503, &[], ""), Answer::Reset]);
        let value = if variable == "IDENTITY_ENDPOINT" {
            format!("{}/token", server.url)
        } else {
            "federated".into()
        };
        let shell = principal(&server).set(variable, value).set("IDENTITY_HEADER", "h");
        write_tree(&shell.folder, [("federated", "assertion")]);
        assert_eq!(shell.run(&["cat", "az://c/k"]).ok(), "x");
        let requests = server.take();
        assert!(
            format!("{}{}", requests[0].target, requests[0].text()).contains(sent),
            "{requests:?}"
        );
        assert_eq!(
            (requests.last().unwrap().header("authorization"), runs(&shell)),
            (Some("Bearer t2"), 0)
        );
    }
}

#[test]
fn a_refused_principal_stops_with_entras_reason() {
    let reason = r#"{"error":"invalid_client","error_description":"AADSTS7000215: Invalid client secret provided."}"#;
    let server = server(vec![Answer::reply(401, &[], reason)]);
    let shell = principal(&server).set("AZURE_CLIENT_SECRET", "SECRET");
    let ran = shell.run(&["cat", "az://c/k"]).fails(3, "AADSTS7000215: Invalid client secret");
    assert!(runs(&shell) == 0 && server.take().len() == 1 && !ran.stderr.contains("SECRET"));
}

#[test]
fn az_is_run_once_whether_its_login_holds_or_has_expired() {
    let server = server(Vec::new());
    for (az, failure) in [
        (r#"echo '{"accessToken":"personal","expiresOn":"2099-01-01 00:00:00.000000"}'"#, None),
        (
            "echo 'ERROR: AADSTS700082: The refresh token has expired.' >&2; exit 1",
            Some("AADSTS700082"),
        ),
    ] {
        let shell = shell(&server, az);
        write_tree(&shell.folder, (0..100).map(|n| (format!("tree/{n}"), "x")));
        let ran = shell.run(&["cp", "-r", "tree", "az://c/p"]);
        match failure {
            Some(reason) => assert_eq!(ran.fails(3, reason).stderr.matches(reason).count(), 1),
            None => drop(ran.ok()),
        }
        assert_eq!(runs(&shell), 1);
    }
}
