//! `s3://bucket/key`, and S3's ARNs, object URLs and console URLs.

use super::{Definition, Field, Kind, field, is_safe_in_host_name};
use crate::uri::{self, ParsedUri, Url};
use crate::{Error, Path, Result, key};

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
    Kind { definition, aliases: &["s3a", "s3n"], parse_url, is_valid_field, attribute }
}

fn is_valid_field(field: &str, value: &str) -> bool {
    is_safe_in_host_name(value) && !(field == "region" && value.contains('.'))
}

fn parse_url(url: &Url) -> Option<Result<ParsedUri>> {
    if url.scheme.eq_ignore_ascii_case("arn") {
        return Some(parse_arn(url.rest));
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
    let parsed = arn.split_once(":s3:::").and_then(|(name, resource)| {
        Some((PARTITIONS.iter().find(|partition| partition.name == name)?, resource))
    });
    let Some((partition, resource)) = parsed else {
        return Err(Error::invalid_path("not the ARN of an S3 bucket or object")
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
