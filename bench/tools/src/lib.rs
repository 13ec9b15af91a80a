//! What the proxy and the generated listing share: a loopback server with a thread a connection.

use std::io::{self, BufRead};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

/// A request up to its body.
pub struct Head {
    /// As the client sent it.
    pub bytes: Vec<u8>,
    pub method: String,
    pub target: String,
    /// None if the body is chunked.
    pub length: Option<u64>,
}

impl Head {
    /// None once the client has closed the connection.
    pub fn read(client: &mut impl BufRead) -> io::Result<Option<Self>> {
        let mut bytes = Vec::with_capacity(1024);
        while !bytes.ends_with(b"\r\n\r\n") {
            if client.read_until(b'\n', &mut bytes)? == 0 {
                return Ok(None);
            }
        }
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut headers);
        request.parse(&bytes).map_err(io::Error::other)?;
        let header = |name| request.headers.iter().find(|it| it.name.eq_ignore_ascii_case(name));
        let length = match (header("transfer-encoding"), header("content-length")) {
            (Some(_), _) => None,
            (None, None) => Some(0),
            (None, Some(length)) => {
                Some(String::from_utf8_lossy(length.value).parse().map_err(io::Error::other)?)
            }
        };
        let method = request.method.unwrap_or_default().to_owned();
        let target = request.path.unwrap_or_default().to_owned();
        Ok(Some(Self { bytes, method, target, length }))
    }
}

/// Prints its port and serves until stdin closes, so it never outlives the benchmark. Each line on
/// stdin prints the counter and resets it.
pub fn serve(
    counter: &AtomicU64,
    connection: impl Fn(TcpStream) -> io::Result<()> + Clone + Send + 'static,
) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    // The usual backlog of 128 would stall a tool that opens 256 connections at once.
    nix::sys::socket::listen(&listener, nix::sys::socket::Backlog::MAXCONN)?;
    println!("{}", listener.local_addr()?.port());
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let connection = connection.clone();
            // An error closes the connection, and the client reports it.
            thread::spawn(move || client.set_nodelay(true).and_then(|()| connection(client)));
        }
    });
    for line in io::stdin().lines() {
        line?;
        println!("{}", counter.swap(0, Ordering::Relaxed));
    }
    Ok(())
}
