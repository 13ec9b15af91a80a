//! `s3://bucket/key`, and S3's ARNs, object URLs and console URLs.
//!
//! The bucket may also be an access point's ARN, or Ceph's `tenant:bucket`.

use super::{Definition, Field, Kind, field, is_safe_in_host_name};
use crate::uri::{self, ParsedUri, Url};
use crate::{Error, Path, Result, key};

const ALIASES: &[&str] = &["s3a", "s3n"];

struct Partition {
    name: &'static str,
    region_prefix: &'static str,
    /// The region assumed for an ARN or console URL that names none.
    home_region: Option<&'static str>,
    domain: &'static str,
    console: &'static str,
}

/// The AWS partitions. The last one takes every region that the others do not.
const PARTITIONS: [Partition; 3] = [
    Partition {
        name: "aws-us-gov",
        region_prefix: "us-gov-",
        home_region: Some("us-gov-west-1"),
        domain: ".amazonaws.com",
        console: "console.amazonaws-us-gov.com",
    },
    Partition {
        name: "aws-cn",
        region_prefix: "cn-",
        home_region: Some("cn-north-1"),
        domain: ".amazonaws.com.cn",
        console: "console.amazonaws.cn",
    },
    Partition {
        name: "aws",
        region_prefix: "",
        home_region: None,
        domain: ".amazonaws.com",
        console: "console.aws.amazon.com",
    },
];

pub fn kind() -> Kind {
    let region = Field {
        identifies: false,
        default: Some("us-east-1".into()),
        ..field("region", "GEN_S3_REGION")
    };
    let definition = Definition {
        name: "blob-path-aws".into(),
        scheme: "s3".into(),
        fields: vec![field("bucket", "GEN_S3_BUCKET"), region],
        key_field: "object_key".into(),
        authority: "{bucket}".into(),
        globally_unique: true,
        rooted: false,
    };
    Kind { aliases: ALIASES, parse_url, is_valid_field, attribute, ..Kind::new(definition) }
}

fn is_valid_field(field: &str, value: &str) -> bool {
    match field {
        "region" => is_safe_in_host_name(value) && !value.contains('.'),
        _ if value.contains(':') => {
            is_tenants_bucket(value)
                || AccessPoint::parse(value).is_some_and(|it| it.arn() == value)
        }
        _ => is_safe_in_host_name(value),
    }
}

fn is_lower_case_name(text: &str, others: &[u8]) -> bool {
    let fits = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9') || others.contains(&byte);
    !text.is_empty() && text.bytes().all(fits)
}

/// Whether this is `tenant:bucket`, and neither `host:port` nor a key with its secret.
fn is_tenants_bucket(text: &str) -> bool {
    text.split_once(':').is_some_and(|(tenant, bucket)| {
        is_lower_case_name(&tenant.to_ascii_lowercase(), b"_")
            && is_lower_case_name(bucket, b"._-")
            && !bucket.bytes().all(|byte| byte.is_ascii_digit())
    })
}

/// The parts of `arn:aws:s3:REGION:ACCOUNT:accesspoint/NAME/KEY`. All but the key go into a host name.
struct AccessPoint<'a> {
    /// All before `:accesspoint`.
    owner: &'a str,
    region: &'a str,
    name: &'a str,
    key: &'a str,
}

impl<'a> AccessPoint<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (owner, resource) = text.split_once(":accesspoint")?;
        let (name, key) = uri::split_first(resource.strip_prefix(['/', ':'])?);
        let ["arn", partition, "s3", region, account] = *owner.split(':').collect::<Vec<_>>()
        else {
            return None;
        };
        let is_valid = PARTITIONS.iter().any(|it| it.name == partition)
            && [region, account, name].iter().all(|part| is_lower_case_name(part, b"-"));
        is_valid.then_some(Self { owner, region, name, key })
    }

    fn arn(&self) -> String {
        [self.owner, ":accesspoint/", self.name].concat()
    }

    fn with_key(&self, key: &str) -> ParsedUri {
        ParsedUri::new(&[Some(&self.arn()), Some(self.region)], key)
    }
}

/// Parses an `s3://` URI whose bucket has a colon.
fn parse_special_bucket(rest: &str) -> Option<ParsedUri> {
    let (bucket, key) = uri::split_first(rest);
    if !bucket.contains(':') {
        return None;
    } else if let Some(point) = AccessPoint::parse(rest) {
        return Some(point.with_key(point.key));
    }
    // In `ID:secret/more@bucket`, the secret has a slash. A key's id is in capitals.
    let has_secret =
        key.contains('@') && bucket.starts_with(|first: char| first.is_ascii_uppercase());
    (is_tenants_bucket(bucket) && !has_secret).then(|| ParsedUri::new(&[Some(bucket), None], key))
}

fn parse_url(url: &Url) -> Option<Result<ParsedUri>> {
    if url.scheme.eq_ignore_ascii_case("arn") {
        return Some(parse_arn(url.rest));
    } else if ["s3"].iter().chain(ALIASES).any(|scheme| scheme.eq_ignore_ascii_case(url.scheme)) {
        return parse_special_bucket(url.after_slashes()?).map(Ok);
    }
    let host = url.web_host()?;
    let is_console = |partition: &&Partition| {
        host.strip_suffix(partition.console).is_some_and(|s| s.is_empty() || s.ends_with('.'))
    };
    match PARTITIONS.iter().find(is_console) {
        Some(partition) => parse_console_url(url, partition),
        None => parse_object_url(url, &host),
    }
}

fn parse_arn(arn: &str) -> Result<ParsedUri> {
    if let Some(point) = AccessPoint::parse(&["arn:", arn].concat())
        && let Some(key) = point.key.strip_prefix("object/").or(point.key.is_empty().then_some(""))
    {
        return Ok(point.with_key(key));
    }
    let parsed = arn.split_once(":s3:::").and_then(|(name, resource)| {
        Some((PARTITIONS.iter().find(|partition| partition.name == name)?, resource))
    });
    let Some((partition, resource)) = parsed else {
        return Err(Error::invalid_path("not the ARN of an S3 bucket, access point or object")
            .hint("write arn:aws:s3:::bucket/key"));
    };
    let (bucket, key) = uri::split_first(resource);
    Ok(ParsedUri::new(&[Some(bucket), partition.home_region], key))
}

fn parse_console_url(url: &Url, partition: &Partition) -> Option<Result<ParsedUri>> {
    let page = url.web_path().strip_prefix("s3/")?;
    let bucket = page.strip_prefix("object/").or_else(|| page.strip_prefix("buckets/"))?;
    let fields = [Some(key::to_file(bucket)), url.parameter("region").or(partition.home_region)];
    let prefix = url.parameter("prefix").unwrap_or_default().replace('+', " ");
    Some(url.object_key(&prefix, "versionId").map(|key| ParsedUri::new(&fields, key)))
}

/// Parses an object URL. Before the domain, its host is
/// `[bucket.]s3[-variant][.dualstack][.region]`, or has the older `s3-region`.
fn parse_object_url(url: &Url, host: &str) -> Option<Result<ParsedUri>> {
    let name = PARTITIONS.iter().find_map(|partition| host.strip_suffix(partition.domain))?;
    let labels: Vec<&str> = name.split('.').collect();
    let service = labels.iter().rposition(|label| *label == "s3" || label.starts_with("s3-"))?;
    let after: Vec<&str> =
        labels[service + 1..].iter().copied().filter(|label| *label != "dualstack").collect();
    let region = match (labels[service], after.as_slice()) {
        ("s3" | "s3-accelerate" | "s3-external-1", []) => None,
        ("s3" | "s3-fips", [region]) => Some(*region),
        (older, []) if !older.starts_with("s3-website") => older.strip_prefix("s3-"),
        _ => return None,
    };
    let in_host = labels[..service].join(".");
    let (bucket, key) = match in_host.as_str() {
        "" => uri::split_first(url.web_path()),
        bucket => (bucket, url.web_path()),
    };
    Some(url.object_key(key, "versionId").map(|key| ParsedUri::new(&[Some(bucket), region], key)))
}

fn attribute(path: &Path, name: &str) -> Option<String> {
    let [bucket, region] = path.fields.as_slice() else { return None };
    let partition = PARTITIONS.iter().find(|it| region.starts_with(it.region_prefix))?;
    let Partition { domain, console, .. } = partition;
    let (key, encoded) = (&path.key, uri::encode(&path.key));
    let fits_host_name =
        bucket.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    if bucket.contains(':') {
        let object = if key.is_empty() { "" } else { "/object/" };
        return (name == "arn" && bucket.starts_with("arn:"))
            .then(|| [bucket, object, key].concat());
    }
    Some(match name {
        "arn" if key.is_empty() => format!("arn:{}:s3:::{bucket}", partition.name),
        "arn" => format!("arn:{}:s3:::{bucket}/{key}", partition.name),
        "https_url" if fits_host_name => format!("https://{bucket}.s3.{region}{domain}/{encoded}"),
        "https_url" => format!("https://s3.{region}{domain}/{bucket}/{encoded}"),
        "console_url" => {
            let page = if key::is_dir(key) { "buckets" } else { "object" };
            format!("https://{console}/s3/{page}/{bucket}?prefix={encoded}&region={region}")
        }
        _ => return None,
    })
}
