//! A loopback HTTP server that records requests, and answers each by a script: with a reply of its
//! own, with the real server's, or with a fault.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, stream};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::{Frame, Incoming};
use hyper::{HeaderMap, Response};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioIo};

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// The path and query, as they were sent.
    pub target: String,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    pub fn query(&self, name: &str) -> Option<String> {
        let url = reqwest::Url::parse(&format!("http://127.0.0.1{}", self.target)).unwrap();
        url.query_pairs().find(|(found, _)| found == name).map(|(_, value)| value.into())
    }

    pub fn is_listing(&self) -> bool {
        self.method == "GET"
            && (self.query("list-type").is_some()
                || self.query("comp").is_some_and(|it| it == "list")
                || self.query("maxResults").is_some())
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).unwrap()
    }
}

#[derive(Clone, Debug)]
pub enum Answer {
    /// The real server's.
    Pass,
    Reply(u16, Vec<(&'static str, String)>, Bytes),
    /// Closes the connection without asking the server.
    Reset,
    /// Lets the request take effect, then closes the connection.
    LoseReply,
    /// Gives another answer, after a pause.
    Late(Duration, Box<Answer>),
    /// The real server's, after a change to it.
    Edited(fn(&Request, &mut Response<Bytes>)),
    /// Another answer, to a request that has lost the headers whose names begin so.
    Without(&'static str, Box<Answer>),
    /// Never answers.
    Stall,
    /// Sends this share of the reply's body, then closes the connection.
    ShortBody(f64),
    /// Sends half of the reply's body, then nothing.
    StallBody,
    FlipReplyByte,
    FlipRequestByte,
}

impl Answer {
    pub fn reply(status: u16, headers: &[(&'static str, &str)], body: impl Into<Bytes>) -> Self {
        Self::Reply(
            status,
            headers.iter().map(|(name, value)| (*name, (*value).into())).collect(),
            body.into(),
        )
    }

    /// The same reply, from a server that names itself as S3 does.
    pub fn by_amazon(mut self) -> Self {
        if let Self::Reply(_, headers, _) = &mut self {
            headers.push(("server", "AmazonS3".into()));
        }
        self
    }

    /// As S3 and Azure spell an error.
    pub fn error(status: u16, code: &str) -> Self {
        let body = format!("<Error><Code>{code}</Code><Message>scripted</Message></Error>");
        Self::reply(status, &[("x-ms-error-code", code)], body)
    }
}

type Script = Box<dyn FnMut(&Request) -> Answer + Send>;

struct Shared {
    script: Mutex<Script>,
    requests: Mutex<Vec<Request>>,
    upstream: String,
    client: Client<HttpConnector, Full<Bytes>>,
}

/// It has a thread of its own, so a test may block while it serves. It stops when it is dropped.
pub struct Proxy {
    pub url: String,
    shared: Arc<Shared>,
    _stop: tokio::sync::oneshot::Sender<()>,
}

impl Proxy {
    /// With no real server behind it.
    pub fn scripted(script: impl FnMut(&Request) -> Answer + Send + 'static) -> Self {
        let proxy = Self::to("");
        proxy.script(script);
        proxy
    }

    pub fn to(upstream: &str) -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        let client = Client::builder(TokioExecutor::new())
            .pool_idle_timeout(Duration::from_secs(1))
            .build(connector);
        let script = Mutex::new(Box::new(|_: &Request| Answer::Pass) as Script);
        let shared = Arc::new(Shared {
            script,
            requests: Mutex::default(),
            upstream: upstream.into(),
            client,
        });
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let ((_stop, stopped), serving) = (tokio::sync::oneshot::channel(), shared.clone());
        std::thread::spawn(move || {
            let runtime =
                tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            runtime.spawn(serve(listener, serving));
            let _ = runtime.block_on(stopped);
        });
        Self { url, shared, _stop }
    }

    pub fn script(&self, script: impl FnMut(&Request) -> Answer + Send + 'static) {
        *self.shared.script.lock().unwrap() = Box::new(script);
    }

    /// Gives this answer to the first request that `applies` to, and passes all others.
    pub fn once(&self, answer: Answer, applies: impl Fn(&Request) -> bool + Send + 'static) {
        let mut answer = Some(answer);
        self.script(move |request| answer.take_if(|_| applies(request)).unwrap_or(Answer::Pass));
    }

    /// The requests since this was last called.
    pub fn take(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.requests.lock().unwrap())
    }
}

async fn serve(listener: std::net::TcpListener, shared: Arc<Shared>) {
    listener.set_nonblocking(true).unwrap();
    let listener = tokio::net::TcpListener::from_std(listener).unwrap();
    while let Ok((socket, _)) = listener.accept().await {
        socket.set_nodelay(true).unwrap();
        let shared = shared.clone();
        let service = hyper::service::service_fn(move |request| respond(shared.clone(), request));
        tokio::spawn(
            hyper::server::conn::http1::Builder::new()
                .serve_connection(TokioIo::new(socket), service),
        );
    }
}

/// Three quarters in, which in a large body is past any framing.
fn flipped(bytes: &Bytes) -> Bytes {
    let mut copy = bytes.to_vec();
    copy.get_mut(bytes.len() * 3 / 4).into_iter().for_each(|byte| *byte ^= 1);
    copy.into()
}

async fn respond(
    shared: Arc<Shared>,
    incoming: hyper::Request<Incoming>,
) -> io::Result<Response<UnsyncBoxBody<Bytes, io::Error>>> {
    let (head, body) = incoming.into_parts();
    let body = body.collect().await.map_err(io::Error::other)?.to_bytes();
    let mut request = Request {
        method: head.method.to_string(),
        target: head.uri.to_string(),
        headers: head.headers,
        body,
    };
    let mut answer = (shared.script.lock().unwrap())(&request);
    // Only a scripted server's tests look at bodies, and a proxy's could fill the memory.
    let body = if shared.upstream.is_empty() { request.body.clone() } else { Bytes::new() };
    shared.requests.lock().unwrap().push(Request { body, ..request.clone() });

    if let Answer::Late(pause, late) = answer {
        tokio::time::sleep(pause).await;
        answer = *late;
    }
    if let Answer::Without(start, rest) = answer {
        let names = Vec::from_iter(request.headers.keys().cloned());
        for name in names.iter().filter(|name| name.as_str().starts_with(start)) {
            request.headers.remove(name);
        }
        answer = *rest;
    }
    let cut = || io::Error::from(io::ErrorKind::ConnectionReset);
    let response = match &answer {
        Answer::Reset => return Err(cut()),
        Answer::Stall => std::future::pending().await,
        Answer::Reply(status, headers, body) => {
            let builder = headers
                .iter()
                .fold(Response::builder().status(*status), |builder, (name, value)| {
                    builder.header(*name, value)
                });
            builder.body(body.clone()).unwrap()
        }
        _ => {
            if matches!(answer, Answer::FlipRequestByte) {
                request.body = flipped(&request.body);
            }
            let mut response = forward(&shared, request.clone()).await?;
            if let Answer::Edited(edit) = answer {
                edit(&request, &mut response);
            }
            response
        }
    };
    let (mut head, body) = response.into_parts();
    head.headers.remove("transfer-encoding");
    head.headers.entry("content-length").or_insert(body.len().into());
    let part = |share: f64| stream::iter([Ok(body.slice(..(body.len() as f64 * share) as usize))]);
    let chunks = match answer {
        Answer::LoseReply => return Err(cut()),
        Answer::FlipReplyByte => stream::iter([Ok(flipped(&body))]).boxed(),
        Answer::StallBody => part(0.5).chain(stream::pending()).boxed(),
        Answer::ShortBody(share) => {
            // The pause lets what was sent leave before the connection is closed.
            let end = stream::once(tokio::time::sleep(Duration::from_millis(50)))
                .map(move |()| Err(cut()));
            part(share).chain(end).boxed()
        }
        _ => part(1.0).boxed(),
    };
    Ok(Response::from_parts(
        head,
        StreamBody::new(chunks.map(|chunk| chunk.map(Frame::data))).boxed_unsync(),
    ))
}

/// The Host header stays the proxy's, as the signature covers it.
async fn forward(shared: &Shared, request: Request) -> io::Result<Response<Bytes>> {
    let builder = hyper::Request::builder()
        .method(&*request.method)
        .uri(format!("{}{}", shared.upstream, request.target));
    let mut outgoing = builder.body(Full::new(request.body)).unwrap();
    *outgoing.headers_mut() = request.headers;
    let (head, body) =
        shared.client.request(outgoing).await.map_err(io::Error::other)?.into_parts();
    Ok(Response::from_parts(head, body.collect().await.map_err(io::Error::other)?.to_bytes()))
}
