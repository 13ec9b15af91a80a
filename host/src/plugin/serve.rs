//! Serves a `wasi:http` handler.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::header::HOST;
use hyper::server::conn::http1;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, oneshot};
use tokio_util::task::TaskTracker;
use wasmtime::Store;
use wasmtime::component::ResourceTable;
use wasmtime_wasi_http::p2::bindings::ProxyPre;
use wasmtime_wasi_http::p2::bindings::http::types::{ErrorCode, Scheme};
use wasmtime_wasi_http::p2::body::{HostOutgoingBody, HyperOutgoingBody, StreamContext};
use wasmtime_wasi_http::{RequestOptions, WasiBody, WasiHttpCtxView, WasiHttpHooks, WasiHttpView};

use super::BlobPathCtxBuilder;
use super::sandbox::{self, Sandbox};
use crate::error::{Error, ErrorKind, Result};

/// The most instances at once. Further requests wait for one to end.
const MAX_INSTANCES: usize = 256;

/// The size of a chunk of an outgoing body. The host holds two for each body that a handler opens.
const BODY_CHUNK: usize = 128 << 10;

type IoFuture = Box<dyn Future<Output = wasmtime_wasi_http::Result<()>> + Send>;

/// Refuses every outgoing request.
#[derive(Default)]
pub struct NoRequests;

impl WasiHttpHooks for NoRequests {
    fn send_request(
        &mut self,
        _: Request<WasiBody>,
        _: Option<RequestOptions>,
        _: IoFuture,
    ) -> Box<dyn Future<Output = wasmtime_wasi_http::Result<(Response<WasiBody>, IoFuture)>> + Send>
    {
        Box::new(async { Err(wasmtime_wasi_http::Error::HttpRequestDenied) })
    }

    fn p2_outgoing_body_chunk_size(&mut self) -> usize {
        BODY_CHUNK
    }
}

impl WasiHttpView for Sandbox {
    fn http(&mut self) -> WasiHttpCtxView<'_> {
        WasiHttpCtxView {
            ctx: &mut self.http,
            table: &mut self.table,
            hooks: &mut self.no_requests,
        }
    }
}

/// A compiled `wasi:http/incoming-handler`.
#[derive(Clone)]
pub struct Handler(ProxyPre<Sandbox>);

/// The state that all connections of one `serve` call share.
struct Server {
    handler: Handler,
    contexts: BlobPathCtxBuilder,
    on_error: Box<dyn Fn(Error) + Send + Sync>,
    slots: Arc<Semaphore>,
    instances: TaskTracker,
}

type Reply = Result<Response<HyperOutgoingBody>, ErrorCode>;

impl Handler {
    /// Compiles the component, and checks its imports and exports.
    pub fn new(wasm: &[u8]) -> Result<Self> {
        let proxy = ProxyPre::new(Sandbox::link(wasm)?);
        proxy.map(Self).map_err(|_| {
            Error::invalid_input("is a component that does not export wasi:http/incoming-handler")
        })
    }

    /// Serves HTTP/1.1 until `shutdown` is ready, and then finishes the requests under way.
    ///
    /// Each request gets a new instance, with a context of its own from `contexts` and no outgoing
    /// HTTP. A handler that fails answers 500, or breaks off the response that it has begun, and
    /// `on_error` is told why.
    pub async fn serve(
        &self,
        listener: TcpListener,
        contexts: BlobPathCtxBuilder,
        on_error: impl Fn(Error) + Send + Sync + 'static,
        shutdown: impl Future<Output = ()>,
    ) {
        let (slots, instances) = (Arc::new(Semaphore::new(MAX_INSTANCES)), TaskTracker::new());
        let server = Arc::new(Server {
            handler: self.clone(),
            contexts,
            on_error: Box::new(on_error),
            slots,
            instances,
        });
        let connections = GracefulShutdown::new();
        let accepting = async {
            loop {
                match listener.accept().await {
                    Ok((socket, _)) => server.clone().connect(socket, &connections),
                    Err(cause) => {
                        // Most likely out of file handles, which the open connections will free.
                        (server.on_error)(cause.into());
                        tokio::time::sleep(Duration::from_millis(100)).await;
                    }
                }
            }
        };
        tokio::select! { () = accepting => {}, () = shutdown => {} }
        drop(listener);
        // No instance lives longer than this, so what is left then is a client that does not read.
        let _ =
            tokio::time::timeout(server.contexts.build().time_left(), connections.shutdown()).await;
        server.instances.close();
        server.instances.wait().await;
    }

    async fn handle(
        &self,
        store: &mut Store<Sandbox>,
        request: Request<Incoming>,
        reply: oneshot::Sender<Reply>,
    ) -> wasmtime::Result<()> {
        let request = store.data_mut().http().new_incoming_request(Scheme::Http, request)?;
        let reply = store.data_mut().http().new_response_outparam(reply)?;
        let proxy = self.0.instantiate_async(&mut *store).await?;
        proxy.wasi_http_incoming_handler().call_handle(store, request, reply).await
    }
}

impl Server {
    fn connect(self: Arc<Self>, socket: tokio::net::TcpStream, connections: &GracefulShutdown) {
        let _ = socket.set_nodelay(true);
        let service = hyper::service::service_fn(move |request| self.clone().respond(request));
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .serve_connection(TokioIo::new(socket), service);
        // A client that goes away is no error of the handler's.
        tokio::spawn(connections.watch(connection));
    }

    async fn respond(
        self: Arc<Self>,
        request: Request<Incoming>,
    ) -> Result<Response<HyperOutgoingBody>, Infallible> {
        let host = request.headers().get(HOST).and_then(|host| host.to_str().ok());
        if host.is_none() && request.uri().authority().is_none() {
            return Ok(text_response(StatusCode::BAD_REQUEST, "the request names no host\n"));
        }
        let slot = self.slots.clone().acquire_owned().await;
        let (sender, reply) = oneshot::channel();
        let server = self.clone();
        // A task of its own lets the instance stream its body after the headers have gone.
        let instance = self.instances.spawn(async move {
            let ctx = server.contexts.build();
            let wasi = sandbox::restricted_wasi(&ctx).inherit_stderr().build();
            let mut store = Sandbox::store(ctx, wasi);
            let handle = async |store: &mut _| {
                server.handler.handle(store, request, sender).await.map(|()| true)
            };
            let outcome = Sandbox::supervise(&mut store, handle).await;
            abort_bodies(&mut store.data_mut().table);
            let ended_well = outcome.map_err(&server.on_error).is_ok();
            drop((store, slot));
            ended_well
        });
        let fault = match reply.await {
            Ok(Ok(response)) => return Ok(response),
            Ok(Err(code)) => Some(format!("the handler answered {code}")),
            // One that was stopped has been reported.
            Err(_) => instance.await.unwrap_or(true).then(|| "the handler gave no response".into()),
        };
        if let Some(fault) = fault {
            (self.on_error)(Error::new(ErrorKind::Other, fault));
        }
        Ok(text_response(StatusCode::INTERNAL_SERVER_ERROR, "the handler failed\n"))
    }
}

/// Aborts unfinished bodies. One that is only dropped would look whole to the client.
fn abort_bodies(table: &mut ResourceTable) {
    for body in table.iter_mut().filter_map(|entry| entry.downcast_mut::<HostOutgoingBody>()) {
        let (spare, _) = HostOutgoingBody::new(StreamContext::Response, None, 1, 1);
        std::mem::replace(body, spare).abort();
    }
}

fn text_response(status: StatusCode, text: &'static str) -> Response<HyperOutgoingBody> {
    let body = Full::new(Bytes::from(text)).map_err(|never| match never {});
    let mut response = Response::new(body.boxed_unsync());
    *response.status_mut() = status;
    response
}

impl std::fmt::Debug for Handler {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Handler").finish_non_exhaustive()
    }
}
