//! Connections without TLS, with small read buffers.
//!
//! TLS hands over a record at a time. A bare socket hands over all that it has, so each of the SDK's
//! own connections would come to hold several buffers of 400 KiB, and it has no setting for that.

use std::time::Duration;

use aws_sdk_s3::primitives::SdkBody;
use aws_smithy_runtime_api::client::http::{HttpConnector, HttpConnectorFuture};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use hyper_util::client::legacy::{Client, connect};
use hyper_util::rt::{TokioExecutor, TokioTimer};

const MAX_BUFFER: usize = 128 << 10;

#[derive(Debug)]
pub struct PlainConnector(Client<connect::HttpConnector, SdkBody>);

impl PlainConnector {
    pub fn new(connect_timeout: Option<Duration>) -> Self {
        let mut sockets = connect::HttpConnector::new();
        sockets.set_nodelay(true);
        sockets.set_connect_timeout(connect_timeout);
        let mut client = Client::builder(TokioExecutor::new());
        Self(client.pool_timer(TokioTimer::new()).http1_max_buf_size(MAX_BUFFER).build(sockets))
    }
}

impl HttpConnector for PlainConnector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let sent = request.try_into_http1x().map(|request| self.0.request(request));
        HttpConnectorFuture::new(async move {
            let sent = sent.map_err(|cause| ConnectorError::user(cause.into()))?;
            let response = sent.await.map_err(|cause| ConnectorError::io(cause.into()))?;
            HttpResponse::try_from(response.map(SdkBody::from_body_1_x))
                .map_err(|cause| ConnectorError::other(cause.into(), None))
        })
    }
}
