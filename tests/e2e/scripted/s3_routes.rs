//! Where requests would go on AWS itself, seen by an HTTP client that sends nothing.

use std::sync::{Arc, Mutex};

use aws_config::{BehaviorVersion, SdkConfig};
use aws_sdk_s3::config::http::{HttpRequest, HttpResponse};
use aws_sdk_s3::config::{Credentials, SharedCredentialsProvider};
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpConnector, http_client_fn,
};
use blob_path::backends::S3;
use blob_path::{BlobPath, Client, Kind};

#[derive(Clone, Debug, Default)]
struct Recorder(Arc<Mutex<Vec<HttpRequest>>>);

impl HttpConnector for Recorder {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        self.0.lock().unwrap().push(request);
        HttpConnectorFuture::ready(Ok(HttpResponse::new(200.try_into().unwrap(), "".into())))
    }
}

async fn put(bucket: &str, region: &str, uses_fips: bool) -> HttpRequest {
    let recorder = Recorder::default();
    let connector = SharedHttpConnector::new(recorder.clone());
    let credentials = Credentials::new("id", "secret", Some("token".into()), None, "test");
    let config = SdkConfig::builder()
        .behavior_version(BehaviorVersion::latest())
        .credentials_provider(SharedCredentialsProvider::new(credentials))
        .http_client(http_client_fn(move |_, _| connector.clone()))
        .use_fips(uses_fips);
    let s3 = S3::default().config(config.build());
    let client = Client::builder().backend(Kind::S3, s3).build().unwrap();
    client.write(&BlobPath::s3(bucket, region, "/a/../b c+é").unwrap(), "x").await.unwrap();
    let [request] = std::mem::take(&mut *recorder.0.lock().unwrap()).try_into().unwrap();
    request
}

#[tokio::test]
async fn each_sort_of_bucket_gets_its_own_host_and_signing_scope() {
    let zonal = "fast--use1-az4--x-s3";
    let zonal_base = format!("{zonal}.s3express-use1-az4.us-east-1.amazonaws.com");
    for (bucket, region, uses_fips, base, service) in [
        ("acme", "eu-west-3", false, "acme.s3.eu-west-3.amazonaws.com", "s3"),
        ("a.b", "eu-west-3", false, "s3.eu-west-3.amazonaws.com/a.b", "s3"),
        ("Old_Name", "us-east-1", false, "s3.us-east-1.amazonaws.com/Old_Name", "s3"),
        ("acme", "cn-north-1", false, "acme.s3.cn-north-1.amazonaws.com.cn", "s3"),
        ("acme", "us-gov-west-1", true, "acme.s3-fips.us-gov-west-1.amazonaws.com", "s3"),
        (zonal, "us-east-1", false, &zonal_base, "s3express"),
    ] {
        let request = put(bucket, region, uses_fips).await;
        assert_eq!(request.uri(), format!("https://{base}//a/../b%20c%2B%C3%A9"));
        let header = |name| request.headers().get(name).unwrap();
        assert!(header("authorization").contains(&format!("/{region}/{service}/aws4_request")));
        assert_eq!(header("x-amz-security-token"), "token");
    }
}
