//! `blob-path serve`, with a handler that misbehaves on request.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use futures::channel::mpsc::{UnboundedSender, unbounded};
use reqwest::{Body, Response};
use rustix::process::Signal;

use super::server::Server;
use crate::support::{Shell, http, read_tree};

fn unruly(flags: &[&str]) -> Server {
    Server::start(&Shell::stand_in(), "unruly-handler", flags)
}

async fn get(server: &Server, target: &str) -> (u16, String) {
    let response = http().get(server.url(target)).send().await.unwrap();
    (response.status().as_u16(), response.text().await.unwrap())
}

/// A request whose body is still open, though its first piece has come back already.
async fn begin_echo(
    server: &Server,
    target: &str,
) -> (UnboundedSender<io::Result<&'static str>>, Response) {
    let (pieces, body) = unbounded();
    pieces.unbounded_send(Ok("first")).unwrap();
    let request = http().post(server.url(target)).body(Body::wrap_stream(body));
    let mut response = request.send().await.unwrap();
    assert_eq!(response.chunk().await.unwrap().unwrap(), "first");
    (pieces, response)
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn each_request_gets_a_new_instance() {
    let (server, client) = (unruly(&[]), http());
    for _ in 0..3 {
        let response = client.get(server.url("/count")).send().await.unwrap();
        assert_eq!(response.text().await.unwrap(), "1");
    }
    server.signal(Signal::INT);
    server.assert_ends_cleanly();
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn bodies_stream_both_ways_while_other_requests_are_served() {
    let server = unruly(&[]);
    let (pieces, mut response) = begin_echo(&server, "/echo").await;
    assert_eq!(get(&server, "/count").await, (200, "1".into()));
    pieces.unbounded_send(Ok("second")).unwrap();
    assert_eq!(response.chunk().await.unwrap().unwrap(), "second");
    drop(pieces);
    assert_eq!(response.chunk().await.unwrap(), None);
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn outgoing_http_is_refused() {
    let (server, listener) = (unruly(&[]), TcpListener::bind("127.0.0.1:0").unwrap());
    let (_, text) =
        get(&server, &format!("/fetch?{}", listener.local_addr().unwrap().port())).await;
    assert!(text.contains("HttpRequestDenied"), "{text}");
    listener.set_nonblocking(true).unwrap();
    assert_eq!(listener.accept().unwrap_err().kind(), io::ErrorKind::WouldBlock);
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_failing_handler_answers_500_and_the_server_goes_on() {
    let mut server = unruly(&["--max-time=2"]);
    let faults = [("/trap", "trapped"), ("/silent", "gave no response"), ("/spin", "running time")];
    for (target, saying) in faults {
        assert_eq!(get(&server, target).await, (500, "the handler failed\n".into()));
        let message = server.next_message();
        assert!(message.contains(saying), "{message}");
        assert_eq!(get(&server, "/count").await.0, 200);
    }
    server.signal(Signal::TERM);
    server.assert_ends_cleanly();
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_body_that_a_trap_cut_short_does_not_look_whole() {
    let mut server = unruly(&[]);
    let (pieces, response) = begin_echo(&server, "/echo-then-trap").await;
    drop(pieces);
    assert!(response.text().await.is_err());
    assert!(server.next_message().contains("the plugin trapped"));
}

#[test]
#[ignore = "needs built plugins"]
fn a_request_without_a_host_is_the_clients_fault() {
    let server = unruly(&[]);
    let (mut socket, mut reply) = (TcpStream::connect(&server.address).unwrap(), String::new());
    socket.write_all(b"GET /count HTTP/1.0\r\n\r\n").unwrap();
    socket.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.0 400"), "{reply}");
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn shutting_down_refuses_new_connections_and_finishes_open_requests() {
    let server = unruly(&[]);
    let (pieces, response) = begin_echo(&server, "/echo").await;
    server.signal(Signal::TERM);
    while TcpStream::connect(&server.address).is_ok() {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    pieces.unbounded_send(Ok("last")).unwrap();
    drop(pieces);
    assert_eq!(response.text().await.unwrap(), "last");
    server.assert_ends_cleanly();
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn each_request_has_the_mounts_and_a_scratch_folder_of_its_own() {
    let shell = Shell::stand_in();
    let mut server =
        Server::start(&shell, "unruly-handler", &["--mount-rw=/m=s3://b/", "--env=TEXT=hi"]);
    assert_eq!(get(&server, "/leave-open?a").await.0, 200);
    assert_eq!(get(&server, "/leave-open-then-trap?b").await.0, 500);
    assert!(server.next_message().contains("the plugin trapped"));
    assert_eq!(get(&server, "/leave-open?c").await.0, 200);
    server.signal(Signal::INT);
    server.assert_ends_cleanly();
    let written = ["a", "c"].map(|name| (name.into(), b"hi".to_vec()));
    assert_eq!(read_tree(&shell.folder.join("clouds/s3/b")), written.into());
}
