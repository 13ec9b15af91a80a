//! `bench-proxy PORT DELAY_MS` counts requests, and holds each before passing it to a loopback port.
//!
//! Bytes pass unchanged, so signatures hold, and replies are never parsed.

use std::error::Error;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use bench_tools::{Head, serve};

const BUFFER: usize = 128 << 10;

static REQUESTS: AtomicU64 = AtomicU64::new(0);

fn pass(from: &mut impl BufRead, to: &mut impl Write) -> io::Result<()> {
    loop {
        let length = match from.fill_buf()? {
            [] => return Ok(()),
            bytes => to.write(bytes)?,
        };
        from.consume(length);
    }
}

fn pass_line(from: &mut impl BufRead, to: &mut impl Write) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    from.read_until(b'\n', &mut line)?;
    to.write_all(&line).map(|()| line)
}

fn pass_chunks(from: &mut impl BufRead, to: &mut impl Write) -> io::Result<()> {
    loop {
        match httparse::parse_chunk_size(&pass_line(from, to)?) {
            Ok(httparse::Status::Complete((_, 0))) => break,
            Ok(httparse::Status::Complete((_, size))) => pass(&mut from.take(size + 2), to)?,
            _ => return Err(io::Error::other("a chunk has no size")),
        }
    }
    // Trailers, up to an empty line.
    while !pass_line(from, to)?.trim_ascii().is_empty() {}
    Ok(())
}

fn pass_requests(client: &TcpStream, mut server: &TcpStream, delay: Duration) -> io::Result<()> {
    let mut client = BufReader::with_capacity(BUFFER, client);
    while let Some(head) = Head::read(&mut client)? {
        REQUESTS.fetch_add(1, Ordering::Relaxed);
        thread::sleep(delay);
        server.write_all(&head.bytes)?;
        match head.length {
            Some(length) => pass(&mut (&mut client).take(length), &mut server)?,
            None => pass_chunks(&mut client, &mut server)?,
        }
    }
    Ok(())
}

fn relay(client: &TcpStream, port: u16, delay: Duration) -> io::Result<()> {
    let server = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    server.set_nodelay(true)?;
    thread::scope(|scope| {
        scope.spawn(|| {
            let replies = pass(&mut BufReader::with_capacity(BUFFER, &server), &mut &*client);
            replies.and(client.shutdown(Shutdown::Both))
        });
        pass_requests(client, &server, delay).and(server.shutdown(Shutdown::Both))
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let [port, delay] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("expected PORT DELAY_MS".into());
    };
    let (port, delay) = (port.parse()?, Duration::from_millis(delay.parse()?));
    Ok(serve(&REQUESTS, move |client| relay(&client, port, delay))?)
}
