//! Each back end, set up for a test.

use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_s3::config::{Credentials, SharedCredentialsProvider};
use aws_sdk_s3::types::{BucketVersioningStatus, VersioningConfiguration};
use azure_storage::{CloudLocation, EMULATOR_ACCOUNT, EMULATOR_ACCOUNT_KEY, StorageCredentials};
use blob_path::backends::{Azure, AzureAccount, Gcs, Memory, S3};
use blob_path::conformance::Subject;
use blob_path::{BlobPath, Client, ClientBuilder, Kind};
use tokio::sync::OnceCell;

use super::proxy::Proxy;
use super::{scratch, unique};

pub const BASE_DIR: &str = "IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR";
pub const BASE_URL: &str = "IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_URL";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Store {
    Local,
    StandIn,
    Memory,
    SeaweedFs,
    SeaweedFsVersioned,
    Moto,
    MotoVersioned,
    Azurite,
    FakeGcs,
    FakeGcsVersioned,
    // A test that needs one of these has its name, so that `scripts/test` can leave it out.
    Minio,
    Garage,
    /// MinIO, behind a front that compresses text.
    Nginx,
}

pub fn variable(name: &str) -> String {
    std::env::var(name)
        .unwrap_or_else(|_| panic!("{name} is not set: run this test through scripts/test"))
}

pub fn aws_config(endpoint: &str, secret: &str) -> SdkConfig {
    config_with_keys(endpoint, ("testkey".into(), secret.into()))
}

fn config_with_keys(endpoint: &str, (key, secret): (String, String)) -> SdkConfig {
    let credentials = Credentials::new(key, secret, None, None, "test");
    SdkConfig::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::new("us-east-1"))
        .endpoint_url(endpoint)
        .credentials_provider(SharedCredentialsProvider::new(credentials))
        .build()
}

pub fn azure_account(endpoint: &str) -> AzureAccount {
    AzureAccount::new(EMULATOR_ACCOUNT)
        .key(EMULATOR_ACCOUNT_KEY)
        .endpoint(format!("{endpoint}/{EMULATOR_ACCOUNT}"))
}

impl Store {
    pub fn endpoint(self) -> String {
        variable(match self {
            Self::SeaweedFs | Self::SeaweedFsVersioned => "BLOB_PATH_TEST_SEAWEEDFS",
            Self::Moto | Self::MotoVersioned => "BLOB_PATH_TEST_MOTO",
            Self::Azurite => "BLOB_PATH_TEST_AZURITE",
            Self::FakeGcs | Self::FakeGcsVersioned => "BLOB_PATH_TEST_FAKE_GCS",
            Self::Minio => "BLOB_PATH_TEST_MINIO",
            Self::Garage => "BLOB_PATH_TEST_GARAGE",
            Self::Nginx => "BLOB_PATH_TEST_NGINX",
            _ => panic!("{self:?} has no server"),
        })
    }

    /// An S3 server's key and secret.
    pub fn keys(self) -> (String, String) {
        if self != Self::Garage {
            return ("testkey".into(), "testsecret".into());
        }
        let keys = variable("BLOB_PATH_TEST_GARAGE_KEYS");
        keys.split_once(':').map(|(key, secret)| (key.into(), secret.into())).unwrap()
    }

    fn is_versioned(self) -> bool {
        matches!(self, Self::SeaweedFsVersioned | Self::MotoVersioned | Self::FakeGcsVersioned)
    }

    /// Tests share a bucket, as each costs SeaweedFS a set of volumes.
    pub fn bucket(self) -> &'static str {
        if self.is_versioned() { "versioned" } else { "plain" }
    }

    /// The vendor's own client, to look at an S3 server without the library.
    pub fn sdk(self) -> aws_sdk_s3::Client {
        let config =
            aws_sdk_s3::config::Builder::from(&config_with_keys(&self.endpoint(), self.keys()));
        let http = aws_smithy_http_client::Builder::new().build_http();
        aws_sdk_s3::Client::from_conf(config.force_path_style(true).http_client(http).build())
    }

    /// Adds this store to a client.
    pub fn add_to(self, builder: ClientBuilder) -> ClientBuilder {
        match self {
            Self::Local => {
                let root = scratch().display().to_string();
                builder.variables(move |name| match name {
                    BASE_DIR => Some(root.clone()),
                    BASE_URL => Some("http://127.0.0.1/files/".into()),
                    _ => None,
                })
            }
            Self::StandIn => builder.stand_in(blob_path::StandIn::temporary().unwrap()),
            Self::Memory => builder.backend(Kind::S3, Memory::default()),
            _ => self.add_at(builder, &self.endpoint()),
        }
    }

    /// Adds this store's cloud at another address: a proxy, or a scripted server.
    pub fn add_at(self, builder: ClientBuilder, endpoint: &str) -> ClientBuilder {
        match self {
            Self::Azurite => {
                builder.backend(Kind::AZURE, Azure::default().account(azure_account(endpoint)))
            }
            Self::FakeGcs | Self::FakeGcsVersioned => {
                builder.backend(Kind::GCS, Gcs::default().emulator(endpoint))
            }
            _ => builder
                .backend(Kind::S3, S3::default().config(config_with_keys(endpoint, self.keys()))),
        }
    }

    pub fn root(self) -> BlobPath {
        match self {
            Self::Local => BlobPath::local(""),
            Self::Azurite => BlobPath::azure(EMULATOR_ACCOUNT, self.bucket(), ""),
            Self::FakeGcs | Self::FakeGcsVersioned => BlobPath::gcs(self.bucket(), ""),
            _ => BlobPath::s3(self.bucket(), "us-east-1", ""),
        }
        .unwrap()
    }

    /// A new, empty folder.
    pub async fn folder(self) -> BlobPath {
        static MADE: [OnceCell<()>; 13] = [const { OnceCell::const_new() }; 13];
        MADE[self as usize].get_or_init(|| self.make_bucket(self.bucket())).await;
        self.root().join(&unique()).unwrap().to_dir()
    }

    pub async fn subject(self) -> Subject {
        Subject::new(self.add_to(Client::builder()), self.folder().await)
    }

    /// A subject whose requests pass through a proxy.
    pub async fn proxied(self) -> (Subject, Proxy) {
        let proxy = Proxy::to(&self.endpoint());
        (Subject::new(self.add_at(Client::builder(), &proxy.url), self.folder().await), proxy)
    }

    /// It may be there from an earlier run. If it cannot be made, the test's first request says so.
    pub async fn make_bucket(self, name: &str) {
        match self {
            Self::Local | Self::StandIn | Self::Memory => {}
            Self::Azurite => {
                let uri = format!("{}/{EMULATOR_ACCOUNT}", self.endpoint());
                let location = CloudLocation::Custom { account: EMULATOR_ACCOUNT.into(), uri };
                let service = azure_storage_blobs::prelude::ClientBuilder::with_location(
                    location,
                    StorageCredentials::emulator(),
                );
                let _ = service.container_client(name).create().await;
            }
            Self::FakeGcs | Self::FakeGcsVersioned => {
                let bucket = serde_json::json!({ "name": name, "versioning": { "enabled": self.is_versioned() } });
                http()
                    .post(format!("{}/storage/v1/b", self.endpoint()))
                    .body(bucket.to_string())
                    .send()
                    .await
                    .unwrap();
            }
            _ => {
                let _ = self.sdk().create_bucket().bucket(name).send().await;
                if self.is_versioned() {
                    let enabled = VersioningConfiguration::builder()
                        .status(BucketVersioningStatus::Enabled)
                        .build();
                    self.sdk()
                        .put_bucket_versioning()
                        .bucket(name)
                        .versioning_configuration(enabled)
                        .send()
                        .await
                        .unwrap();
                }
            }
        }
    }

    /// The keys of an S3 server's unfinished uploads under a folder.
    pub async fn open_uploads(self, folder: &BlobPath) -> Vec<String> {
        let listed = self
            .sdk()
            .list_multipart_uploads()
            .bucket(self.bucket())
            .prefix(folder.key())
            .send()
            .await
            .unwrap();
        listed.uploads().iter().map(|upload| upload.key().unwrap().to_owned()).collect()
    }
}

/// A plain HTTP client, as the holder of a presigned URL has.
pub fn http() -> reqwest::Client {
    let builder = reqwest::Client::builder().no_proxy().tls_built_in_root_certs(false);
    builder.redirect(reqwest::redirect::Policy::none()).build().unwrap()
}
