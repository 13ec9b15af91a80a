//! Serves a `wasi:http` handler.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, oneshot};
use tokio_util::task::TaskTracker;
use wasmtime::Store;
use wasmtime_wasi_http::p2::bindings::ProxyPre;
use wasmtime_wasi_http::p2::bindings::http::types::{ErrorCode, Scheme};
use wasmtime_wasi_http::p2::body::HyperOutgoingBody;
use wasmtime_wasi_http::{RequestOptions, WasiBody, WasiHttpCtxView, WasiHttpHooks, WasiHttpView};

use super::BlobPathCtxBuilder;
use super::sandbox::{self, Sandbox};
use crate::{Error, ErrorKind, Result};

/// Further requests wait for an instance to end.
const MOST_INSTANCES: usize = 256;

type Sent = Box<dyn Future<Output = wasmtime_wasi_http::Result<()>> + Send>;

/// Refuses every outgoing request.
#[derive(Default)]
pub struct NoRequests;

impl WasiHttpHooks for NoRequests {
    fn send_request(
        &mut self,
        _: Request<WasiBody>,
        _: Option<RequestOptions>,
        _: Sent,
    ) -> Box<dyn Future<Output = wasmtime_wasi_http::Result<(Response<WasiBody>, Sent)>> + Send>
    {
        Box::new(async { Err(wasmtime_wasi_http::Error::HttpRequestDenied) })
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
    /// HTTP. A handler that fails answers 500, and `on_error` is told why.
    pub async fn serve(
        &self,
        listener: TcpListener,
        contexts: BlobPathCtxBuilder,
        on_error: impl Fn(Error) + Send + Sync + 'static,
        shutdown: impl Future<Output = ()>,
    ) {
        let (slots, instances) = (Arc::new(Semaphore::new(MOST_INSTANCES)), TaskTracker::new());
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
        let slot = self.slots.clone().acquire_owned().await;
        let (sender, reply) = oneshot::channel();
        let server = self.clone();
        // A task of its own lets the instance stream its body after the headers have gone.
        self.instances.spawn(async move {
            let ctx = server.contexts.build();
            let (limits, time) = (ctx.limits, ctx.time_left());
            let mut store = Sandbox::store(ctx, sandbox::closed_wasi().inherit_stderr().build());
            match tokio::time::timeout(time, server.handler.handle(&mut store, request, sender))
                .await
            {
                Ok(Ok(())) => {}
                Ok(Err(cause)) => (server.on_error)(sandbox::stopped(&cause)),
                Err(_) => (server.on_error)(limits.out_of_time()),
            }
            drop((store, slot));
        });
        Ok(match reply.await {
            Ok(Ok(response)) => response,
            Ok(Err(code)) => {
                (self.on_error)(Error::new(
                    ErrorKind::Other,
                    format!("the handler answered {code}"),
                ));
                failure()
            }
            Err(_) => failure(),
        })
    }
}

fn failure() -> Response<HyperOutgoingBody> {
    let body =
        Full::new(Bytes::from_static(b"the handler failed\n")).map_err(|never| match never {});
    let mut response = Response::new(body.boxed_unsync());
    *response.status_mut() = StatusCode::INTERNAL_SERVER_ERROR;
    response
}

impl std::fmt::Debug for Handler {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Handler").finish_non_exhaustive()
    }
}
