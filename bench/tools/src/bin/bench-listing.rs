//! `bench-listing COUNT SIZE MD5 MTIME` plays an S3 bucket of equal blobs that are stored nowhere.
//!
//! It answers both versions of ListObjects, and HEAD. It refuses and counts all else.

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicU64, Ordering};

use bench_tools::{Head, serve};

const PAGE: usize = 1000;

static REFUSED: AtomicU64 = AtomicU64::new(0);

/// In byte order, and as the harness names the files of a tree.
fn key(index: usize) -> String {
    format!("tree/{:04}/{index:07}.bin", index / 1000)
}

#[derive(Clone)]
struct Bucket {
    count: usize,
    /// What follows each key in a listing.
    details: String,
    /// What HEAD says of each blob.
    headers: String,
}

impl Bucket {
    /// The first index whose key does not pass.
    fn skip(&self, passes: impl Fn(&str) -> bool) -> usize {
        let (mut low, mut high) = (0, self.count);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if passes(&key(middle)) { (middle + 1, high) } else { (low, middle) };
        }
        low
    }

    /// Past a key, or past all that a common prefix holds.
    fn after(&self, entry: &str) -> usize {
        self.skip(|key| key <= entry || (entry.ends_with('/') && key.starts_with(entry)))
    }

    fn page(&self, query: &str) -> String {
        let query: HashMap<_, _> = form_urlencoded::parse(query.as_bytes()).collect();
        let value = |name| query.get(name).map_or("", |value| value.as_ref());
        let (prefix, delimited) = (value("prefix"), value("delimiter") == "/");
        let limit = value("max-keys").parse().unwrap_or(PAGE).min(PAGE);
        let resumed = self.after(value("continuation-token").max(value("marker")));
        let mut index = self.skip(|key| key < prefix || key <= value("start-after")).max(resumed);
        let remains = |index| index < self.count && key(index).starts_with(prefix);

        let (mut entries, mut count, mut last) = (String::new(), 0, String::new());
        while count < limit && remains(index) {
            last = key(index);
            if let Some(slash) = last[prefix.len()..].find('/').filter(|_| delimited) {
                last.truncate(prefix.len() + slash + 1);
                entries.extend(["<CommonPrefixes><Prefix>", &last, "</Prefix></CommonPrefixes>"]);
                index = self.after(&last);
            } else {
                entries.extend(["<Contents><Key>", &last, "</Key>", &self.details, "</Contents>"]);
                index += 1;
            }
            count += 1;
        }
        let truncated = remains(index);
        let token = if value("list-type") == "2" { "NextContinuationToken" } else { "NextMarker" };
        let next = if truncated { format!("<{token}>{last}</{token}>") } else { String::new() };
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <ListBucketResult xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">\
             <Prefix>{prefix}</Prefix><KeyCount>{count}</KeyCount><MaxKeys>{limit}</MaxKeys>\
             <IsTruncated>{truncated}</IsTruncated>{next}{entries}</ListBucketResult>"
        )
    }

    fn holds(&self, wanted: &str) -> bool {
        let index = self.skip(|key| key < wanted);
        index < self.count && key(index) == wanted
    }

    fn reply(&self, head: &Head) -> String {
        let (path, query) = head.target.split_once('?').unwrap_or((&head.target, ""));
        let wanted = path.splitn(3, '/').nth(2).unwrap_or_default();
        let (status, body) = match (head.method.as_str(), wanted) {
            ("GET", "") => ("200 OK", self.page(query)),
            ("HEAD", "") => ("200 OK", String::new()),
            ("HEAD", _) if self.holds(wanted) => {
                return format!("HTTP/1.1 200 OK\r\n{}\r\n", self.headers);
            }
            ("HEAD", _) => ("404 Not Found", String::new()),
            _ => {
                REFUSED.fetch_add(1, Ordering::Relaxed);
                ("403 Forbidden", "<Error><Code>AccessDenied</Code></Error>".into())
            }
        };
        let length = body.len();
        format!("HTTP/1.1 {status}\r\nServer: AmazonS3\r\nContent-Length: {length}\r\n\r\n{body}")
    }

    fn answer(&self, mut client: &TcpStream) -> io::Result<()> {
        let mut requests = BufReader::new(client);
        while let Some(head) = Head::read(&mut requests)? {
            client.write_all(self.reply(&head).as_bytes())?;
            let Some(length) = head.length else { break };
            io::copy(&mut (&mut requests).take(length), &mut io::sink())?;
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let [count, size, md5, mtime] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("expected COUNT SIZE MD5 MTIME".into());
    };
    let details = format!(
        "<LastModified>2024-01-01T00:00:00.000Z</LastModified><ETag>&quot;{md5}&quot;</ETag>\
         <Size>{size}</Size><StorageClass>STANDARD</StorageClass>"
    );
    // rclone keeps the source's time in the metadata.
    let headers = format!(
        "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\nETag: \"{md5}\"\r\n\
         Content-Length: {size}\r\nx-amz-meta-mtime: {mtime}\r\n"
    );
    let bucket = Bucket { count: count.parse()?, details, headers };
    Ok(serve(&REFUSED, move |client| bucket.answer(&client))?)
}
