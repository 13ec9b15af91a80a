//! Which host a path leads to, and whether it is given credentials.

use std::time::Duration;

use blob_path::backends::{Azure, AzureAccount, S3};
use blob_path::{BlobPath, Client, ErrorKind, Kind, Method};

use super::{header_values, ok};
use crate::support::proxy::Proxy;
use crate::support::*;

const ACCESS_POINT: &str = "arn:aws:s3:us-west-2:123456789012:accesspoint/logs";

#[test]
fn each_new_spelling_has_one_uri_and_travels_as_a_record() {
    let point = format!("s3://{ACCESS_POINT}/d/k");
    let china = "az://c@acme.blob.core.chinacloudapi.cn/d/k";
    for (text, uri) in [
        ("gcs://b/d/k", "gs://b/d/k"),
        ("s3://tenant:b/d/k", "s3://tenant:b/d/k"),
        (&point, &point),
        (&format!("{ACCESS_POINT}/object/d/k"), &point),
        (&point.replace("accesspoint/", "accesspoint:"), &point),
        ("https://acme.blob.core.chinacloudapi.cn/c/d/k", china),
        ("abfss://c@acme.dfs.core.chinacloudapi.cn/d/k", china),
        (
            "abfss://c@acme.dfs.core.usgovcloudapi.net/d/k",
            "az://c@acme.blob.core.usgovcloudapi.net/d/k",
        ),
        (
            "abfss://w@onelake.dfs.fabric.microsoft.com/d/k",
            "az://w@onelake.blob.fabric.microsoft.com/d/k",
        ),
    ] {
        let parsed = path(text);
        assert_eq!((parsed.to_string().as_str(), parsed.key()), (uri, "d/k"));
        assert_eq!(BlobPath::deserialise(&parsed.serialise()).unwrap(), parsed);
    }
    assert_eq!(path(&point).region().unwrap(), "us-west-2");
}

#[test]
fn no_field_can_name_a_host_that_is_not_the_clouds_own() {
    for account in [
        "acme.example.com",
        "acme.blob.example.com",
        "acme.blob.core.chinacloudapi.cn.example.com",
        "example.com.blob.core.chinacloudapi.cn",
        "acme.blob.core.windows.net",
        "other.blob.fabric.microsoft.com",
    ] {
        assert_eq!(
            kind_of(BlobPath::azure(account, "c", "k")),
            ErrorKind::InvalidPath,
            "{account}"
        );
    }
    for bucket in [
        "localhost:9000",
        "a:b@example.com",
        "a:b/c",
        "arn:aws:s3:example.com/:123456789012:accesspoint/logs",
        "arn:aws:s3:us-west-2:example.com#:accesspoint/logs",
        "arn:aws:s3:us-west-2:123456789012:accesspoint/logs/../x",
        "arn:other:s3:us-west-2:123456789012:accesspoint/logs",
    ] {
        assert_eq!(
            kind_of(BlobPath::s3(bucket, "us-east-1", "k")),
            ErrorKind::InvalidPath,
            "{bucket}"
        );
    }
    let record = path("gs://b/k").serialise().replace("blob-path-gcs", "source:blob-path-gcs");
    assert_eq!(kind_of(BlobPath::deserialise(&record)), ErrorKind::InvalidPath);
}

/// The URL of an upload, which takes no request.
async fn upload_url(s3: S3, uri: &str) -> String {
    let client = Client::builder().backend(Kind::S3, s3).build().unwrap();
    client.presign(&path(uri), Method::Put, Duration::from_secs(60)).await.unwrap()
}

#[tokio::test]
async fn each_way_of_addressing_gives_its_own_url() {
    let at = |url: &str| S3::default().config(aws_config(url, "s"));
    let mut on_aws = aws_config("", "s").into_builder();
    on_aws.set_endpoint_url(None);
    for (s3, uri, start) in [
        (at("https://store.test"), "s3://bkt/k", "https://store.test/bkt/k?"),
        (at("https://store.test").virtual_hosted(), "s3://bkt/k", "https://bkt.store.test/k?"),
        (at("https://oss-a.aliyuncs.com"), "s3://bkt/k", "https://bkt.oss-a.aliyuncs.com/k?"),
        (
            at("https://store.test").virtual_hosted(),
            "s3://t:bkt/k",
            "https://store.test/t%3Abkt/k?",
        ),
        (
            S3::default().config(on_aws.build()),
            &format!("s3://{ACCESS_POINT}/k"),
            "https://logs-123456789012.s3-accesspoint.us-west-2.amazonaws.com/k?",
        ),
    ] {
        let url = upload_url(s3, uri).await;
        assert!(url.starts_with(start), "{url}");
    }
    let url = upload_url(at("https://store.test").requester_pays(), "s3://bkt/k").await;
    assert!(
        url.contains("x-amz-request-payer=requester") && url.contains("SignedHeaders=host&"),
        "{url}"
    );
}

#[tokio::test]
async fn an_accounts_key_is_not_sent_to_its_namesake_in_another_cloud() {
    let azure = Azure::default().account(AzureAccount::new("acme").key("a2V5"));
    let china = "AccountName=cn;AccountKey=a2V5;EndpointSuffix=core.chinacloudapi.cn";
    let azure = azure.account(AzureAccount::from_connection_string(china).unwrap());
    let refusing = azure.tokens(async || Err(blob_path::Error::new(ErrorKind::Other, "no token")));
    let client = Client::builder().backend(Kind::AZURE, refusing).build().unwrap();
    let sign = async |name: &str| {
        let blob = path(&format!("az://c@{name}.blob.core.chinacloudapi.cn/k"));
        client.presign(&blob, Method::Put, Duration::from_secs(60)).await
    };
    assert!(sign("cn").await.unwrap().starts_with("https://cn.blob.core.chinacloudapi.cn/c/k?"));
    assert_eq!(sign("acme").await.unwrap_err().message(), "no token");
}

#[test]
fn a_public_store_is_read_without_credentials_and_the_error_names_the_flag() {
    let server = Proxy::scripted(|request| match request.target.contains("/storage/v1/") {
        true if request.query("alt").is_none() => ok(r#"{"name":"k","generation":"1","size":"1"}"#),
        _ => ok("x"),
    });
    let shell = Shell::bare()
        .set("AWS_ENDPOINT_URL", &server.url)
        .set(
            "AZURE_STORAGE_CONNECTION_STRING",
            format!("AccountName=a;BlobEndpoint={}/a", server.url),
        )
        .set("CLOUDSDK_API_ENDPOINT_OVERRIDES_STORAGE", format!("{}/storage/v1/", server.url));
    for uri in ["s3://b/k", "az://c@a/k", "gs://b/k"] {
        shell.run(&["cat", uri]).fails(3, "--no-sign-request");
        assert!(server.take().is_empty());
        assert_eq!(shell.run(&["cat", uri, "--no-sign-request"]).ok(), "x");
        assert!(header_values(&server, "authorization").iter().all(String::is_empty));
    }
    let pasted = "https://a.blob.core.windows.net/c/k?sv=1&sig=SECRET";
    let ran = shell.run(&["cat", pasted]).fails(3, "signature was dropped");
    assert!(ran.stderr.contains("AZURE_STORAGE_SAS_TOKEN") && !ran.stderr.contains("SECRET"));
}

#[test]
fn flags_choose_the_profile_the_region_the_endpoint_and_who_pays() {
    let [named, other] = [0; 2].map(|_| Proxy::scripted(|_| ok("x")));
    let shell = Shell::bare().with_at(Store::Moto, &other.url);
    let profile = format!(
        "[profile r2]\nendpoint_url = {}\nregion = auto\naws_access_key_id = own\naws_secret_access_key = s\n",
        named.url
    );
    write_tree(shell.get("HOME").as_ref(), [(".aws/config", profile)]);
    let scope = |server: &Proxy| {
        let signature = header_values(server, "authorization").remove(0);
        let parts: Vec<_> = signature.split(['=', '/']).collect();
        format!("{} {}", parts[1], parts[3])
    };
    shell.run(&["--profile", "r2", "cat", "s3://b/k"]).ok();
    assert_eq!(scope(&named), "own auto");
    shell.run(&["cat", "s3://b/k", "--endpoint-url", &named.url, "--region", "eu-west-1"]).ok();
    assert_eq!(scope(&named), "testkey eu-west-1");
    shell.run(&["--profile", "typo", "cat", "s3://b/k"]).fails(2, "no AWS profile \"typo\"");
    assert!(other.take().is_empty());

    other.script(|request| match request.is_listing() {
        true => ok("<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>"),
        false => ok("x"),
    });
    shell.run(&["cat", "--request-payer", "s3://b/k"]).ok();
    shell.run(&["ls", "--request-payer", "requester", "s3://b/k"]).ok();
    assert_eq!(header_values(&other, "x-amz-request-payer"), ["requester"; 3]);
}

#[test]
fn a_profile_puts_the_bucket_in_the_host_name() {
    let proxy = Proxy::scripted(|_| ok("x"));
    let shell =
        Shell::bare().with_at(Store::Moto, "http://localhost:1").set("HTTP_PROXY", &proxy.url);
    write_tree(
        shell.get("HOME").as_ref(),
        [(".aws/config", "[default]\ns3 =\n  addressing_style = virtual\n")],
    );
    shell.run(&["cat", "s3://bkt/k"]).ok();
    assert_eq!(proxy.take()[0].target, "http://bkt.localhost:1/k");
}
