//! Picks the operation that answers a request, and sends its reply late and slowly.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream;
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::{Frame, Incoming};
use hyper::{Method, Response};
use tokio::time::Instant;

use crate::link::{Link, Pace, wait_until};
use crate::reply::{Body, Refusal, Reply};
use crate::request::Request;
use crate::store::Store;
use crate::throttle::Throttle;
use crate::{list, read, write};

type Outgoing = UnsyncBoxBody<Bytes, Infallible>;

const NOT_IMPLEMENTED: Refusal = Refusal(501, "NotImplemented");
/// The parameters of the operations that are served. Any other names one that is not.
const PARAMETERS: &str = "continuation-token delete delimiter encoding-type fetch-owner list-type \
                          marker max-keys partNumber prefix start-after uploadId uploads x-id";

pub struct Server {
    pub reply_delay: Duration,
    pub page_delay: Duration,
    pub link: Link,
    pub throttle: Option<Throttle>,
    pub store: Mutex<Store>,
}

impl Server {
    /// `is_counted` belongs to the connection, which counts once it carries a request for S3.
    pub async fn answer(
        &'static self,
        request: hyper::Request<Incoming>,
        is_counted: &AtomicBool,
    ) -> Response<Outgoing> {
        if request.uri().path() == "/_counts" {
            return self.counts(request.method() == Method::POST);
        }
        self.store().counts.requests += 1;
        self.store().counts.connections += u64::from(!is_counted.swap(true, Ordering::Relaxed));
        let Some(request) = Request::read(request, &self.link).await else {
            return self.send(Refusal(400, "IncompleteBody").into());
        };
        let is_listing = request.method == Method::GET && request.key.is_empty();
        let due = Instant::now() + if is_listing { self.page_delay } else { self.reply_delay };
        let reply = self.operate(&request).unwrap_or_else(Reply::from);
        wait_until(due).await;
        self.send(reply)
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap()
    }

    fn counts(&self, resets: bool) -> Response<Outgoing> {
        let counts = &mut self.store().counts;
        let text = serde_json::to_string(counts).expect("numbers serialize") + "\n";
        if resets {
            *counts = Default::default();
        }
        Response::new(Full::from(text).boxed_unsync())
    }

    fn operate(&self, request: &Request) -> Result<Reply, Refusal> {
        let (store, Request { method, bucket, key, .. }) = (&mut *self.store(), request);
        store.counts.bytes_received += request.digest.size;
        if method == Method::GET && request.has("tagging") {
            return Ok(Reply::xml("Tagging", "<TagSet/>"));
        }
        let is_known = |name: &String| {
            name.starts_with("X-Amz-") || PARAMETERS.split(' ').any(|known| known == name)
        };
        if !request.query.keys().all(is_known) {
            return Err(NOT_IMPLEMENTED);
        }
        let batch = request.has("delete").then(|| request.xml::<write::Batch>()).transpose()?;
        let writes = batch.as_ref().map_or(1, |batch| batch.objects.len() as u32);
        if !method.is_safe() && self.throttle.as_ref().is_some_and(|limit| !limit.admits(writes)) {
            store.counts.throttled += 1;
            return Err(Refusal(503, "SlowDown"));
        }
        let in_upload = request.has("uploadId");
        match (method.as_str(), key.as_str(), batch) {
            ("GET", ..) if in_upload || request.has("uploads") || request.has("partNumber") => {
                Err(NOT_IMPLEMENTED)
            }
            ("GET", "", _) => {
                store.counts.listings += 1;
                list::page(store.bucket(bucket), request)
            }
            ("HEAD" | "PUT", "", _) => {
                store.bucket(bucket);
                Ok(Reply::empty(200))
            }
            ("DELETE", "", _) => {
                store.forget(bucket);
                Ok(Reply::empty(204))
            }
            ("POST", "", Some(batch)) => write::delete_batch(store, bucket, &batch),
            ("GET" | "HEAD", ..) => read::object(store, request),
            ("PUT", ..) if in_upload => write::put_part(store, request),
            ("PUT", ..) => write::put(store, request),
            ("POST", ..) if in_upload => write::complete(store, request),
            ("POST", ..) if request.has("uploads") => Ok(write::begin(store, request)),
            ("DELETE", ..) if in_upload => write::abort(store, request),
            ("DELETE", ..) => {
                store.delete(bucket, key);
                Ok(Reply::empty(204))
            }
            _ => Err(NOT_IMPLEMENTED),
        }
    }

    fn send(&'static self, reply: Reply) -> Response<Outgoing> {
        let step = self.link.step();
        let (size, body) = match reply.body {
            // A page's delay includes its bytes, so only the shared link slows them.
            Body::Text(text) => {
                let (size, text) = (text.len(), Bytes::from(text));
                let slices = (0..size).step_by(step);
                let slices = slices.map(move |at| text.slice(at..size.min(at + step)));
                (size as u64, self.paced(slices, None))
            }
            Body::Object(content) => {
                let slices = content.slices(step).map(Bytes::from_static);
                let slices =
                    slices.inspect(|slice| self.store().counts.bytes_sent += slice.len() as u64);
                (content.size, self.paced(slices, Some(self.link.begin())))
            }
        };
        let mut response = Response::builder().status(reply.status).header("content-length", size);
        for (name, value) in reply.headers {
            response = response.header(name, value);
        }
        response.body(body).expect("the status and headers are the server's own")
    }

    fn paced(
        &'static self,
        slices: impl Iterator<Item = Bytes> + Send + 'static,
        pace: Option<Pace>,
    ) -> Outgoing {
        let frames = stream::unfold((slices, pace), move |(mut slices, mut pace)| async move {
            let slice = slices.next()?;
            self.link.carry(pace.as_mut(), slice.len()).await;
            Some((Ok(Frame::data(slice)), (slices, pace)))
        });
        StreamBody::new(frames).boxed_unsync()
    }
}
