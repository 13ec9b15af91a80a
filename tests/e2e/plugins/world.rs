//! What the world `plugin` offers.

use std::collections::BTreeSet;

use blob_path::plugin::wasmtime::component::types::ComponentItem;
use blob_path::plugin::{self, BlobPathCtx, Plugin};
use blob_path::{Access, Client, StandIn};

use super::probe::{ask_all, call, failed_as};
use super::site::Site;
use crate::support::{BASE_DIR, Store, noise, path, repository};

/// As `interface.function`, read from the WIT's text.
fn declared_functions() -> BTreeSet<String> {
    let read = |name: &str| std::fs::read_to_string(repository().join("wit").join(name)).unwrap();
    let worlds = read("worlds.wit");
    let world = worlds.split_once("world plugin {").unwrap().1.split_once('}').unwrap().0;
    let (mut functions, mut interface) = (BTreeSet::new(), "");
    let text = ["paths.wit", "blobs.wit", "storage.wit"].map(read).concat();
    for line in text.lines().map(str::trim) {
        if let Some(rest) = line.strip_prefix("interface ") {
            interface = rest.trim_end_matches(" {");
        } else if let Some((function, _)) = line.split_once(": func(")
            && world.contains(&format!("import {interface};"))
        {
            functions.insert(format!("{interface}.{function}"));
        }
    }
    functions
}

#[test]
#[ignore = "needs built plugins"]
fn a_component_that_imports_every_function_links() {
    let (wasm, engine) = (super::wasm("probe"), plugin::engine());
    let mut imported = BTreeSet::new();
    for (name, import) in plugin::compile(&wasm).unwrap().component_type().imports(engine) {
        let (Some(interface), ComponentItem::ComponentInstance(instance)) =
            (name.strip_prefix("blob-path:core/"), import.ty)
        else {
            continue;
        };
        for (function, export) in instance.exports(engine) {
            if let ComponentItem::ComponentFunc(_) = export.ty {
                // A method is spelled `[method]reader.read`.
                let function = function.rsplit('.').next().unwrap();
                imported.insert(format!("{}.{function}", interface.split_once('@').unwrap().0));
            }
        }
    }
    assert_eq!(imported, declared_functions());
    Plugin::new(&wasm).unwrap();
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_plugin_has_the_whole_path_algebra_without_a_grant() {
    const KEY: &str = "d/e/f.tar.gz";
    const URI: &str = "gs://b/d/e/f.tar.gz";
    let (file, record) = (path(URI), path(URI).serialise());
    let table = [
        ("keys.parts", KEY, r#"["d", "e", "f.tar.gz"]"#),
        ("keys.name", KEY, "f.tar.gz"),
        ("keys.stem", KEY, "f.tar"),
        ("keys.suffix", KEY, ".gz"),
        ("keys.suffixes", KEY, r#"[".tar", ".gz"]"#),
        ("keys.parent", KEY, "d/e"),
        ("keys.parents", KEY, r#"["d/e", "d", ""]"#),
        ("keys.folder-name", KEY, "e"),
        ("keys.folder-path", KEY, "/d/e/"),
        ("keys.is-dir", "d/", "true"),
        ("keys.to-dir", "d", "d/"),
        ("keys.to-file", "d/", "d"),
        ("paths.parse", "S3A://b/k", "s3://b/k"),
        ("paths.is-blob-path", "./f", "false"),
        ("paths.os-path", "file:///a%20b", "/a b"),
        ("paths.validate", "", "()"),
        ("paths.serialise", "", &record),
        ("paths.deserialise", &record, URI),
        ("paths.deserialise-all", &format!("[{record}]"), URI),
        ("paths.uri", "", URI),
        ("paths.attribute", "bucket", r#"Some("b")"#),
        ("paths.inspect", "", &file.inspect().unwrap()),
        ("paths.join", "/g", "gs://b/d/e/f.tar.gz/g"),
        ("paths.join-relative", "/g", "gs://b/d/e/f.tar.gz//g"),
        ("paths.relative-to", "", "e/f.tar.gz"),
        ("paths.change", "g", "gs://b/d/e/g"),
        ("paths.compare", "", "1"),
        ("paths.matches", "**/*.gz", "true"),
        ("columns.get", URI, "f.tar.gz"),
        ("columns.edit", URI, "gs://b/d/e/f.tar.json"),
    ];
    let calls =
        table.map(|(name, text, _)| call(name).on(file.clone()).to(path("gs://b/d")).text(text));
    let answers = ask_all(&Site::new(Store::Local).await.allowing(&[]), &calls).await;
    for ((name, _, expected), answer) in table.iter().zip(answers) {
        assert_eq!(answer.as_deref(), Ok(*expected), "{name}");
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_plugin_sees_only_the_variables_that_it_is_given() {
    const BUCKET: &str = "IMPLICIT_BLOB_PATH_GEN_GCS_BUCKET";
    let builder = Client::builder().stand_in(StandIn::temporary().unwrap());
    let client = builder.variables(|_| Some("the-hosts-own".into())).build().unwrap();
    let get = |name| call("variables.get").text(name);
    let calls = [
        get(BUCKET),
        get(BASE_DIR),
        get("PATH"),
        call("blobs.create-default").on(path("gs://b/k")),
    ];

    let answers = ask_all(&BlobPathCtx::builder(&client), &calls).await;
    assert!(answers[..3].iter().all(|answer| answer.as_deref() == Ok("None")), "{answers:?}");
    assert!(failed_as(&answers[3], "MissingVariable"), "{answers:?}");

    let answers = ask_all(&BlobPathCtx::builder(&client).variable(BUCKET, "given"), &calls).await;
    assert_eq!(answers[..2], [Ok(r#"Some("given")"#.into()), Ok("None".into())]);
    assert!(answers[3].as_ref().unwrap().contains(r#"fields: ["given"]"#), "{answers:?}");
}

on_each_store!(a_plugin_writes_in_parts_and_seeks);
async fn a_plugin_writes_in_parts_and_seeks(store: Store) {
    const SIZE: usize = 11 << 20;
    let site = Site::new(store).await;
    let content = [noise(3 << 20, 1), b"the end".into()].concat();
    site.client.write(&site.path("in"), content).await.unwrap();
    let calls = [
        call("blobs.open-reader").on(site.path("in")).number(3 << 20),
        call("blobs.open-writer").on(site.path("out")).number(SIZE as u64),
    ];
    let answers = ask_all(&site.allowing(&[(Access::ALL, "")]), &calls).await;
    assert_eq!(answers, [Ok("the end".into()), Ok(SIZE.to_string())]);
    assert!(site.client.read(&site.path("out")).await.unwrap() == vec![b'x'; SIZE]);
}
