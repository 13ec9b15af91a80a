//! `blob-path new`. scripts/check-templates builds and runs what it makes.

use crate::support::*;

#[test]
fn each_project_holds_a_world_that_resolves_and_prints_its_commands() {
    for language in ["rust", "python", "js"] {
        for (flags, verb) in [(&[][..], "blob-path run "), (&["--http"], "blob-path serve ")] {
            let shell = Shell::bare();
            let printed = shell.run(&[&["new", language, "my plugin"], flags].concat()).ok();
            let (folder, commands) =
                (shell.folder.join("my plugin"), printed.strip_prefix("cd 'my plugin'\n").unwrap());
            assert!(commands.contains(verb));
            assert!(std::fs::read_to_string(folder.join("README.md")).unwrap().contains(commands));
            let mut resolve = wit_parser::Resolve::default();
            let (package, _) = resolve.push_dir(folder.join("wit")).unwrap();
            resolve.select_world(&[package], Some("app")).unwrap();
            assert_eq!(
                read_tree(&folder.join("wit/deps/blob-path")),
                public_wit(&repository().join("wit"))
            );
        }
    }
}

#[test]
fn a_folder_that_holds_anything_is_left_alone() {
    let shell = Shell::bare();
    write_tree(&shell.folder, [("app/app.py", "mine")]);
    shell.run(&["new", "python", "app"]).fails(3, "app: is not empty");
    shell.run(&["new", "python", "app/app.py"]).fails(3, "app/app.py");
    shell.run(&["new", "python", "s3://b/app"]).fails(2, "a folder on this machine");
    assert_eq!(read_tree(&shell.folder.join("app")), [("app.py".into(), b"mine".to_vec())].into());
}
