//! The cloud drive example, between two laptops.

use crate::support::*;

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn the_drive_syncs_both_ways_and_loses_nothing() {
    let store = Store::SeaweedFsVersioned;
    let (s, shell) = (store.subject().await, Shell::bare().with(store));
    let command = |laptop: &str, arguments: &[&str]| {
        let mut drive = shell.program(example("drive"));
        drive.args([laptop, &s.folder.to_string()]).args(arguments);
        drive
    };
    let drive =
        |laptop, arguments: &[&str]| Ran::from(command(laptop, arguments).output().unwrap()).ok();
    let (one, two) = (shell.folder.join("one"), shell.folder.join("two"));
    let read = |file: std::path::PathBuf| std::fs::read_to_string(file).unwrap_or_default();

    write_tree(&one, [("docs/a.txt", "v1"), ("b.txt", "b")]);
    drive("one", &["once"]);
    drive("two", &["once"]);
    assert_eq!(read(two.join("docs/a.txt")), "v1");

    write_tree(&one, [("docs/a.txt", "from one")]);
    write_tree(&two, [("docs/a.txt", "from two")]);
    std::fs::remove_file(one.join("b.txt")).unwrap();
    for laptop in ["one", "two", "one"] {
        drive(laptop, &["once"]);
    }
    for laptop in [&one, &two] {
        let contents: Vec<_> = read_tree(&laptop.join("docs")).into_values().collect();
        assert_eq!(contents, [b"from two", b"from one"]);
        assert!(!laptop.join("b.txt").exists());
    }

    assert_eq!(drive("two", &["deleted"]), "b.txt");
    drive("two", &["restore", "b.txt"]);
    assert_eq!(read(two.join("b.txt")), "b");
    let history = drive("two", &["history", "docs/a.txt"]);
    let oldest = history.lines().nth(1).unwrap().strip_suffix(" 2 bytes").unwrap();
    drive("two", &["restore", "docs/a.txt", oldest]);
    assert_eq!(read(two.join("docs/a.txt")), "v1");
    drive("one", &["expire", "30"]);
    assert_eq!(s.client.version_expiry(&s.folder).await.unwrap(), Some(30));

    let _watching = tokio::process::Command::from(command("one", &["watch"]))
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    eventually("the restored file comes down", async || read(one.join("b.txt")) == "b").await;
    write_tree(&one, [("new.txt", "new")]);
    eventually("the new file goes up", async || s.client.exists(&s.path("new.txt")).await.unwrap())
        .await;
}
