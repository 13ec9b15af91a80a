//! `bench-distant` plays an S3 store at a distance, with objects that are stored nowhere.

mod chunked;
mod content;
mod layout;
mod link;
mod list;
mod read;
mod reply;
mod request;
mod route;
mod store;
mod throttle;
mod write;

use std::convert::Infallible;
use std::error::Error;
use std::io;
use std::net::Ipv4Addr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use nix::sys::socket::{setsockopt, sockopt};
use tokio::net::{TcpListener, TcpSocket};

use crate::link::Link;
use crate::route::Server;
use crate::store::Store;
use crate::throttle::Throttle;

/// Plays an S3 store at a distance on loopback, and prints its port. See bench/README.md.
#[derive(Parser)]
struct Options {
    /// The port; 0 takes a free one
    #[arg(long, default_value_t = 0)]
    port: u16,
    /// How late each reply is
    #[arg(long, default_value_t = 30)]
    reply_ms: u64,
    /// How late a listing page is, in place of that
    #[arg(long, default_value_t = 100)]
    page_ms: u64,
    /// Megabytes a second on each connection
    #[arg(long, default_value_t = 8.5, value_parser = rate)]
    connection_mb: f64,
    /// Megabytes a second on all connections together; 0.25 is a 2 Mbit link
    #[arg(long, value_parser = rate)]
    total_mb: Option<f64>,
    /// Answer 503 SlowDown to writes beyond this rate; each key of a batch delete counts
    #[arg(long)]
    writes_per_second: Option<NonZeroU32>,
    /// Serve the files of this folder too, in the bucket `files`
    #[arg(long, value_name = "FOLDER")]
    files: Option<PathBuf>,
    /// End when stdin closes, so as never to outlive the parent
    #[arg(long)]
    watch_stdin: bool,
    /// Serve nothing, and write the objects of a bucket into a folder
    #[arg(long, num_args = 2, value_names = ["BUCKET", "FOLDER"])]
    write: Option<Vec<PathBuf>>,
}

fn rate(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|rate| *rate >= 0.001).ok_or("expected a number of at least 0.001")
}

fn listen(port: u16, link: &Link) -> io::Result<TcpListener> {
    let socket = TcpSocket::new_v4()?;
    socket.set_reuseaddr(true)?;
    // Loopback's buffers would take megabytes at once, and hide a slow upload's progress.
    socket.set_recv_buffer_size(2 * link.step() as u32)?;
    if link.is_narrow() {
        setsockopt(&socket, sockopt::TcpMaxSeg, &1460)?;
    }
    socket.bind((Ipv4Addr::LOCALHOST, port).into())?;
    socket.listen(4096)
}

async fn serve(port: u16, server: &'static Server) -> io::Result<()> {
    let listener = listen(port, &server.link)?;
    println!("{}", listener.local_addr()?.port());
    loop {
        let (client, _) = listener.accept().await?;
        // An error closes the connection, and the client reports it.
        tokio::spawn(async move {
            client.set_nodelay(true).ok()?;
            let is_counted = &Default::default();
            let answer = service_fn(|request| async move {
                Ok::<_, Infallible>(server.answer(request, is_counted).await)
            });
            let mut http = http1::Builder::new();
            http.max_buf_size(2 * server.link.step());
            http.serve_connection(TokioIo::new(client), answer).await.ok()
        });
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse();
    if let Some([bucket, folder]) = options.write.as_deref() {
        let objects = layout::objects(&bucket.to_string_lossy());
        return Ok(content::write_files(&objects.ok_or("expected LAYOUT-COUNT-SIZE")?, folder)?);
    }
    if options.watch_stdin {
        std::thread::spawn(|| {
            let ended = io::copy(&mut io::stdin(), &mut io::sink());
            std::process::exit(ended.is_err().into())
        });
    }
    let mut store = Store::default();
    if let Some(folder) = &options.files {
        *store.bucket("files") = content::load_files(folder)?;
    }
    let server = Server {
        reply_delay: Duration::from_millis(options.reply_ms),
        page_delay: Duration::from_millis(options.page_ms),
        link: Link::new(options.connection_mb * 1e6, options.total_mb.map(|rate| rate * 1e6)),
        throttle: options.writes_per_second.map(Throttle::new),
        store: store.into(),
    };
    // One thread, which leaves the other cores to the client.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    Ok(runtime.block_on(serve(options.port, Box::leak(Box::new(server))))?)
}
