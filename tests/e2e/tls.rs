//! HTTPS, with a certificate authority of one's own.

use std::io::{BufRead, BufReader};

use crate::support::*;

/// Prints its port, answers every request with 404, and ends when its stdin does.
const SERVER: &str = r#"
import http.server, ssl, sys, threading
class Missing(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(404)
    do_HEAD = do_GET
server = http.server.HTTPServer(("127.0.0.1", 0), Missing)
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain("server.pem", "server.key")
server.socket = tls.wrap_socket(server.socket, server_side=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
"#;

const CERTIFICATES: &str = "
    new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
    $new -subj /CN=authority -keyout ca.key -out ca.pem
    $new -subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key \
      -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";

#[test]
#[ignore = "needs Python and openssl"]
fn a_server_is_trusted_only_through_its_certificate_authority() {
    let shell = Shell::bare();
    shell.script(CERTIFICATES).ok();
    let mut server =
        shell.program(variable("BLOB_PATH_TEST_PYTHON")).args(["-c", SERVER]).spawn().unwrap();
    let port = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let endpoint = format!("https://127.0.0.1:{port}");
    let shell = [Store::Moto, Store::Azurite, Store::FakeGcs]
        .into_iter()
        .fold(shell, |shell, store| shell.with_at(store, &endpoint));
    for blob in ["s3://b/k", "az://c/k", "gs://b/k"] {
        shell.run(&["stat", blob]).fails(3, "the server is not trusted");
        shell
            .clone()
            .set("SSL_CERT_FILE", "ca.pem")
            .run(&["stat", blob])
            .fails(1, "does not exist");
    }
    shell
        .clone()
        .set("AWS_CA_BUNDLE", "ca.pem")
        .run(&["stat", "s3://b/k"])
        .fails(1, "does not exist");
    write_tree(
        &shell.folder,
        [("broken.pem", "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n")],
    );
    for bundle in ["missing.pem", "broken.pem", "server.key"] {
        shell
            .clone()
            .set("AWS_CA_BUNDLE", bundle)
            .run(&["stat", "s3://b/k"])
            .fails(2, "AWS_CA_BUNDLE");
    }
    server.wait().unwrap();
}
