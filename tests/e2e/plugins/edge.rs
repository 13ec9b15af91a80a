//! The example handler, under `blob-path serve`.

use blob_path::BlobPath;
use reqwest::{Method, RequestBuilder};

use super::server::Server;
use super::shell_for;
use crate::support::{BASE_URL, Shell, Store, http, noise, path, write_tree};

const SIZE: usize = 3_000_000;

/// Serves `public/`, which holds `a.pdf`. `public2/` holds one too.
async fn edge(store: Store) -> (Server, BlobPath) {
    let (shell, folder) =
        (shell_for(store).set(BASE_URL, "http://127.0.0.1/files"), store.folder().await);
    write_tree(&shell.folder, ["public/a.pdf", "public2/a.pdf"].map(|key| (key, noise(SIZE, 1))));
    shell.run(&["cp", "-r", ".", &folder.to_string()]).ok();
    (Server::start(&shell, "edge", &[&format!("--allow=read,presign={folder}public")]), folder)
}

fn request(server: &Server, method: Method, route: &str, path: &BlobPath) -> RequestBuilder {
    http().request(method, server.url(route)).query(&[("record", path.serialise())])
}

on_each_store!(the_handler_streams_a_blob_and_its_ranges);
async fn the_handler_streams_a_blob_and_its_ranges(store: Store) {
    let ((server, folder), content) = (edge(store).await, noise(SIZE, 1));
    let blob = |method| request(&server, method, "/blob", &folder.join("public/a.pdf").unwrap());
    let head = blob(Method::HEAD).send().await.unwrap();
    assert_eq!(head.headers()["content-length"], SIZE.to_string());
    let etag = head.headers()["etag"].to_str().unwrap();

    let cases = [
        (None, etag, None),
        (Some("bytes=10-19"), etag, Some(10..20)),
        (Some("bytes=2000000-"), etag, Some(2_000_000..SIZE)),
        (Some("bytes=-5"), etag, Some(SIZE - 5..SIZE)),
        (Some("bytes=2999999-4000000"), etag, Some(SIZE - 1..SIZE)),
        (Some("bytes=10-19"), "\"older\"", None),
        (Some("bytes=0-1,5-6"), etag, None),
    ];
    for (asked, if_range, part) in cases {
        let get = asked.iter().fold(blob(Method::GET), |get, range| get.header("range", *range));
        let response = get.header("if-range", if_range).send().await.unwrap();
        assert_eq!(response.status(), if part.is_some() { 206 } else { 200 }, "{asked:?}");
        let told = response.headers().get("content-range").map(|it| it.to_str().unwrap().into());
        assert_eq!(
            told,
            part.as_ref().map(|it| format!("bytes {}-{}/{SIZE}", it.start, it.end - 1))
        );
        assert!(response.bytes().await.unwrap() == content[part.unwrap_or(0..SIZE)], "{asked:?}");
    }
    let beyond = blob(Method::GET).header("range", "bytes=3000000-").send().await.unwrap();
    assert_eq!(beyond.status(), 416);
    assert_eq!(beyond.headers()["content-range"], "bytes */3000000");
}

on_each_store!(the_handler_redirects_and_keeps_to_its_grants);
async fn the_handler_redirects_and_keeps_to_its_grants(store: Store) {
    let (server, folder) = edge(store).await;
    let get = |route, key| request(&server, Method::GET, route, &folder.join(key).unwrap()).send();
    let redirect = get("/redirect", "public/a.pdf").await.unwrap();
    assert_eq!(redirect.status(), 307);
    let url = redirect.headers()["location"].to_str().unwrap();
    if store == Store::Local {
        assert_eq!(url, format!("http://127.0.0.1/files/{}public/a.pdf", folder.key()));
    } else {
        assert!(http().get(url).send().await.unwrap().bytes().await.unwrap() == noise(SIZE, 1));
    }
    for route in ["/blob", "/redirect"] {
        for (key, status) in
            [("public/absent", 404), ("public2/a.pdf", 403), ("public2/absent", 403)]
        {
            assert_eq!(get(route, key).await.unwrap().status(), status, "{route} {key}");
        }
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn the_handler_keeps_the_content_type_and_refuses_what_is_no_record() {
    let (shell, page) = (Shell::stand_in(), path("s3://acme/a.html"));
    shell.pipe(b"<p>", &["cp", "-", "s3://acme/a.html"]).ok();
    // Each request has the quota anew.
    let server = Server::start(&shell, "edge", &["--allow=read=s3://acme", "--max-read=3"]);
    for _ in 0..2 {
        let response = request(&server, Method::GET, "/blob", &page).send().await.unwrap();
        assert_eq!(response.headers()["content-type"], "text/html");
        assert_eq!(response.text().await.unwrap(), "<p>");
    }
    assert_eq!(request(&server, Method::PUT, "/blob", &page).send().await.unwrap().status(), 405);
    for target in ["/", "/blob", "/blob?record=s3://acme/a.html"] {
        assert_eq!(http().get(server.url(target)).send().await.unwrap().status(), 400, "{target}");
    }
}
