//! Uploads, copies and deletes.

use quick_xml::escape::escape;
use serde::Deserialize;

use crate::content::Content;
use crate::read::parse_range;
use crate::reply::{INVALID, MODIFIED_XML, PRECONDITION_FAILED, Refusal, Reply, etag_xml};
use crate::request::{Request, split_path};
use crate::store::{Digest, Store};

const NO_SUCH_UPLOAD: Refusal = Refusal(404, "NoSuchUpload");
/// S3's limits, so that no tool gains by a request that S3 would refuse.
const MIN_PART: u64 = 5 << 20;
const MAX_PARTS: u32 = 10_000;
const MAX_BATCH: usize = 1000;

#[derive(Deserialize)]
struct Completion {
    #[serde(rename = "Part")]
    parts: Vec<Part>,
}

#[derive(Deserialize)]
struct Part {
    #[serde(rename = "PartNumber")]
    number: u32,
}

#[derive(Deserialize)]
pub struct Batch {
    #[serde(rename = "Object")]
    pub objects: Vec<Named>,
    #[serde(rename = "Quiet", default)]
    quiet: bool,
}

#[derive(Deserialize)]
pub struct Named {
    #[serde(rename = "Key")]
    key: String,
}

/// What a copy reads, or None if the request is no copy.
fn copied(store: &mut Store, request: &Request) -> Result<Option<Digest>, Refusal> {
    let Some(source) = request.header("x-amz-copy-source") else { return Ok(None) };
    let (bucket, key) = split_path(source.split('?').next().unwrap_or(source));
    let mut content = store.find(&bucket, &key)?;
    if request.matches("x-amz-copy-source-if-match", Some(&content.etag())) == Some(false) {
        return Err(PRECONDITION_FAILED);
    }
    if let Some(range) = request.header("x-amz-copy-source-range") {
        content = content.range(parse_range(range, content.size)?);
    }
    Ok(Some(Digest::of(content)))
}

/// The ETag of the new object, if the request's conditions hold.
fn commit(store: &mut Store, request: &Request, digest: &Digest) -> Result<String, Refusal> {
    let old = store.find(&request.bucket, &request.key).ok().map(Content::etag);
    if request.matches("if-match", old.as_deref()) == Some(false)
        || request.matches("if-none-match", old.as_deref()) == Some(true)
    {
        return Err(PRECONDITION_FAILED);
    }
    Ok(store.commit(&request.bucket, &request.key, digest).etag())
}

/// PutObject and CopyObject.
pub fn put(store: &mut Store, request: &Request) -> Result<Reply, Refusal> {
    Ok(match copied(store, request)? {
        Some(digest) => {
            let etag = commit(store, request, &digest)?;
            Reply::xml("CopyObjectResult", &(etag_xml(&etag) + MODIFIED_XML))
        }
        None => Reply::empty(200).etag(&commit(store, request, &request.digest)?),
    })
}

pub fn begin(store: &mut Store, request: &Request) -> Reply {
    let id = format!("{:032x}", fastrand::u128(..));
    let (bucket, key) = (escape(&request.bucket), escape(&request.key));
    let inside = format!("<Bucket>{bucket}</Bucket><Key>{key}</Key><UploadId>{id}</UploadId>");
    store.uploads.insert(id, Default::default());
    Reply::xml("InitiateMultipartUploadResult", &inside)
}

/// UploadPart and UploadPartCopy.
pub fn put_part(store: &mut Store, request: &Request) -> Result<Reply, Refusal> {
    let number = request.parameter("partNumber").parse().ok();
    let number = number.filter(|number| (1..=MAX_PARTS).contains(number)).ok_or(INVALID)?;
    let copy = copied(store, request)?;
    let digest = copy.as_ref().unwrap_or(&request.digest);
    let parts = store.uploads.get_mut(request.parameter("uploadId")).ok_or(NO_SUCH_UPLOAD)?;
    parts.insert(number, digest.clone());
    let etag = format!("{:032x}", digest.crc32());
    Ok(match copy {
        Some(_) => Reply::xml("CopyPartResult", &(etag_xml(&etag) + MODIFIED_XML)),
        None => Reply::empty(200).etag(&etag),
    })
}

pub fn complete(store: &mut Store, request: &Request) -> Result<Reply, Refusal> {
    let (listed, id) = (request.xml::<Completion>()?.parts, request.parameter("uploadId"));
    let parts = store.uploads.get(id).ok_or(NO_SUCH_UPLOAD)?;
    if !listed.is_sorted_by(|one, next| one.number < next.number) {
        return Err(Refusal(400, "InvalidPartOrder"));
    }
    let mut whole = Digest::default();
    for (index, Part { number }) in listed.iter().enumerate() {
        let part = parts.get(number).ok_or(Refusal(400, "InvalidPart"))?;
        if part.size < MIN_PART && index + 1 < listed.len() {
            return Err(Refusal(400, "EntityTooSmall"));
        }
        whole.append(part);
    }
    let etag = commit(store, request, &whole)?;
    store.uploads.remove(id);
    Ok(Reply::xml("CompleteMultipartUploadResult", &etag_xml(&etag)))
}

pub fn abort(store: &mut Store, request: &Request) -> Result<Reply, Refusal> {
    store.uploads.remove(request.parameter("uploadId")).ok_or(NO_SUCH_UPLOAD)?;
    Ok(Reply::empty(204))
}

pub fn delete_batch(store: &mut Store, bucket: &str, batch: &Batch) -> Result<Reply, Refusal> {
    if batch.objects.len() > MAX_BATCH {
        return Err(Refusal(400, "MalformedXML"));
    }
    let mut deleted = String::new();
    for Named { key } in &batch.objects {
        store.delete(bucket, key);
        if !batch.quiet {
            deleted.extend(["<Deleted><Key>", &escape(key), "</Key></Deleted>"]);
        }
    }
    Ok(Reply::xml("DeleteResult", &deleted))
}
