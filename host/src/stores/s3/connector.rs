//! The SDK's HTTP client, with TLS set up only when a request needs it.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use aws_sdk_s3::config::{SharedAsyncSleep, SharedHttpClient};
use aws_smithy_http_client::proxy::ProxyConfig;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::tls::{Provider, TlsContext, TrustStore};
use aws_smithy_http_client::{Connector, ConnectorBuilder};
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, HttpConnectorSettings, SharedHttpConnector, http_client_fn,
};
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_runtime_api::client::result::ConnectorError;
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::plain_http::PlainConnector;
use crate::os::user_dirs;
use crate::stores::cloud::env_var;

const PROXY_VARIABLES: [&str; 4] = ["HTTP_PROXY", "http_proxy", "ALL_PROXY", "all_proxy"];

/// A connector that sets up TLS on first use: loading root certificates takes longer than a
/// request.
#[derive(Debug)]
struct LazyConnector {
    settings: HttpConnectorSettings,
    sleep: Option<SharedAsyncSleep>,
    plain: OnceLock<SharedHttpConnector>,
    secure: OnceLock<Result<Connector, String>>,
}

impl LazyConnector {
    fn builder(&self, proxies: ProxyConfig) -> ConnectorBuilder {
        let mut builder = Connector::builder().enable_tcp_nodelay(true).proxy_config(proxies);
        builder.set_sleep_impl(self.sleep.clone());
        builder.connector_settings(self.settings.clone())
    }

    fn plain(&self) -> SharedHttpConnector {
        let proxies = ProxyConfig::from_env();
        let has_proxy = PROXY_VARIABLES.iter().any(|name| env_var(name).is_some());
        if has_proxy || self.settings.read_timeout().is_some() {
            return SharedHttpConnector::new(self.builder(proxies).build_http());
        }
        SharedHttpConnector::new(PlainConnector::new(self.settings.connect_timeout()))
    }

    fn secure(&self) -> Result<Connector, String> {
        let mut trusted = TrustStore::default();
        if let Some(bundle) = user_dirs::from_variable("AWS_CA_BUNDLE") {
            let pem = certificates(&bundle).map_err(|cause| format!("AWS_CA_BUNDLE: {cause}"))?;
            trusted = TrustStore::empty().with_pem_certificate(pem);
        }
        let context = TlsContext::builder()
            .with_trust_store(trusted)
            .build()
            .map_err(|cause| cause.to_string())?;
        let builder =
            self.builder(ProxyConfig::from_env()).tls_provider(Provider::Rustls(CryptoMode::Ring));
        Ok(builder.tls_context(context).build())
    }
}

/// Reads a PEM bundle and checks it, as the SDK panics on one that it cannot parse.
fn certificates(bundle: &Path) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let (pem, mut parsed) = (std::fs::read(bundle)?, RootCertStore::empty());
    for certificate in CertificateDer::pem_slice_iter(&pem) {
        parsed.add(certificate?)?;
    }
    if parsed.is_empty() { Err("the file holds no certificate".into()) } else { Ok(pem) }
}

impl HttpConnector for LazyConnector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        if request.uri().starts_with("http://") {
            return self.plain.get_or_init(|| self.plain()).call(request);
        }
        match self.secure.get_or_init(|| self.secure()) {
            Ok(connector) => connector.call(request),
            Err(cause) => {
                HttpConnectorFuture::ready(Err(ConnectorError::user(cause.clone().into())))
            }
        }
    }
}

pub fn http_client(connect_timeout: Duration) -> SharedHttpClient {
    let shared = Arc::new(OnceLock::new());
    http_client_fn(move |asked, components| {
        let connector = |settings| {
            let (plain, secure) = Default::default();
            SharedHttpConnector::new(LazyConnector {
                settings,
                sleep: components.sleep_impl(),
                plain,
                secure,
            })
        };
        // Credential providers have timeouts of their own, such as a second for instance metadata.
        if asked.read_timeout().is_some() {
            return connector(asked.clone());
        }
        shared
            .get_or_init(|| {
                connector(HttpConnectorSettings::builder().connect_timeout(connect_timeout).build())
            })
            .clone()
    })
}
