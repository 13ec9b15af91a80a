//! The two summary plugins, and the application that embeds a plugin.

use std::path::Path;

use super::{built, shell_for};
use crate::support::{Ran, Shell, Store, write_tree};

const SUMMARY: &str = "\
column,count,sum,min,max
\"price, net\",3,10.75,-2.00,10.25
units,30003,30012.00,1.00,5.00";

async fn assert_summarises(plugin: &str, store: Store) {
    let (shell, folder, plugin) = (shell_for(store), store.folder().await, built(plugin));
    let files = [
        ("in/a.csv", "item,units,\"price, net\"\npen,3,2.5\n\"ink,\nblue\",4,10.25\n"),
        ("in/2024/b.csv", "\"price, net\",units\r\n-2,5\r\nunknown\r\n"),
        ("in/long.csv", &format!("units,item\n{}", "1,pad\n".repeat(30_000))),
        ("in/empty.csv", ""),
        ("in/notes.txt", "units\n1000\n"),
        ("in2/c.csv", "units\n1000\n"),
    ];
    write_tree(&shell.folder, files);
    shell.run(&["cp", "-r", ".", &folder.to_string()]).ok();

    let allow = [format!("--allow=read,list={folder}in/"), format!("--allow=write={folder}out/")];
    let output = format!("{folder}out/summary.csv");
    let run = |input: &str| {
        shell.run(&[
            "run",
            &plugin,
            &allow[0],
            &allow[1],
            "--",
            &format!("{folder}{input}"),
            &output,
        ])
    };
    run("in2").fails(3, &format!("summary: {folder}in2/: no grant allows list"));
    assert_eq!(shell.run(&["exists", &output]).status, 1);
    assert_eq!(run("in").ok(), "4 files, 2 columns");
    assert_eq!(shell.run(&["cat", &output]).ok(), SUMMARY);
}

on_each_store!(the_rust_plugin_summarises_csv_blobs);
async fn the_rust_plugin_summarises_csv_blobs(store: Store) {
    assert_summarises("summary", store).await;
}

/// One test, so that the first run compiles the plugin and the rest find it in the cache.
#[tokio::test]
#[ignore = "needs built plugins, SeaweedFS and Azurite"]
async fn the_python_plugin_writes_the_same_summary() {
    for store in [Store::Local, Store::SeaweedFs, Store::Azurite] {
        assert_summarises("summary-python", store).await;
    }
}

#[test]
#[ignore = "needs built plugins, and cargo build --examples"]
fn an_application_embeds_a_plugin_in_its_own_world() {
    let embed = Path::new(env!("CARGO_BIN_EXE_blob-path")).with_file_name("examples/embed");
    let output = Shell::bare().program(embed).arg(built("line-count")).output();
    let ran = Ran::from(output.expect("run cargo build --examples"));
    let expected = [
        "red logs: reading s3://acme/red/notes.txt",
        "red gets: Ok(3)",
        "blue logs: reading s3://acme/red/notes.txt",
        "blue gets: Err(\"no grant allows read\")",
    ];
    assert_eq!(ran.ok(), expected.join("\n"));
}
