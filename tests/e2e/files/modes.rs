//! No copy is more open than its source, or than the file that it replaces.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;

use rustix::fs::{XattrFlags, getxattr, setxattr};

use super::with_files;
use crate::support::*;

#[test]
fn a_copy_has_no_permission_that_its_source_or_predecessor_lacks() {
    let shell = with_files(&["a"]).set(BASE_DIR, ".");
    for (source, old, expected) in [
        ("600", "", "600"),
        ("755", "", "755"),
        ("4777", "", "755"),
        ("640", "", "640"),
        ("600", "644", "600"),
        ("644", "600", "600"),
        ("660", "646", "640"),
        ("666", "666", "666"),
    ] {
        for command in [
            "cp d/k e/k",
            "cp -r d e",
            "sync d e",
            "cp --if-changed d/k e/k",
            "cp local://d/k local://e/k",
        ] {
            let script = format!(
                "umask 022; rm -rf d e; mkdir d e; echo new >d/k; chmod {source} d/k
                 if [ -n '{old}' ]; then echo older >e/k; chmod '{old}' e/k; fi
                 blob-path {command}; stat -c %a e/k"
            );
            assert_eq!(shell.script(&script).ok(), expected, "{command}: {source} over {old}");
        }
    }
}

#[test]
fn a_private_folder_and_a_private_blob_of_the_stand_in_stay_private() {
    for command in ["cp -r", "sync", "cp -r --glob '**/f'", "cp -r --exclude none"] {
        let shell = with_files(&["d/private/deep/f"]);
        let script = format!(
            "umask 022; chmod 750 d; chmod 700 d/private; blob-path {command} d e; stat -c %a e e/private"
        );
        assert_eq!(shell.script(&script).ok(), "750\n700", "{command}");
    }
    let script = "chmod 600 k; blob-path cp k s3://b/k; blob-path cp s3://b/k back; stat -c %a clouds/s3/b/k back";
    assert_eq!(with_files(&["k"]).script(script).ok(), "600\n600");
}

#[tokio::test]
async fn a_temporary_file_is_as_private_as_the_file_that_it_will_replace() {
    let shell = with_files(&["k"]);
    shell.script("chmod 600 k").ok();
    let mut child = shell.command(&["cp", "-", "k"]).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&noise(4 << 20, 1)).unwrap();
    let modes = || {
        let files = std::fs::read_dir(&shell.folder).unwrap();
        files
            .map(|file| file.unwrap().metadata().unwrap().permissions().mode() & 0o777)
            .collect::<Vec<_>>()
    };
    eventually("the write begins", async || modes().len() == 2).await;
    assert_eq!(modes(), [0o600, 0o600]);
    drop(stdin);
    Ran::from(child.wait_with_output().unwrap()).ok();
}

#[test]
#[ignore = "needs root"]
fn a_replaced_file_keeps_its_owner_and_another_group_gains_nothing() {
    let shell = with_files(&["clouds/s3/b/k", "service", "secret", "shared"]);
    shell.script("chown 1234:5678 service; chmod 640 service; blob-path cp s3://b/k service").ok();
    assert_eq!(shell.script("stat -c '%u:%g %a' service").ok(), "1234:5678 640");
    shell.script("chgrp 5678 secret; chmod 640 secret; blob-path cp secret copy").ok();
    assert_eq!(shell.script("stat -c '%g %a' copy").ok(), "0 600");
    // Without the right to keep the group, its bits would go to our own.
    shell.script("chgrp 5678 shared; chmod 660 shared").ok();
    assert_eq!(
        shell.unprivileged("blob-path cp s3://b/k shared; stat -c '%g %a' shared").ok(),
        "0 600"
    );
    // Whoever made the link is not given the file.
    shell.script("mkdir d; ln -s ../service d/k; blob-path cp -r s3://b d").ok();
    assert_eq!(shell.script("stat -c '%u %a' d/k").ok(), "0 600");
}

#[test]
fn an_access_list_stays_with_its_file_and_opens_no_copy() {
    // The owner and user 1234 may read, and the file's own group may not.
    let entries: [(u16, u16, u32); 5] =
        [(1, 6, !0), (2, 4, 1234), (4, 0, !0), (16, 4, !0), (32, 0, !0)];
    let mut list = 2_u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        list.extend([&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    }
    let (shell, name) = (with_files(&["k", "clouds/s3/b/k"]), "system.posix_acl_access");
    setxattr(shell.folder.join("k"), name, &list, XattrFlags::empty()).unwrap();
    assert_eq!(
        shell.script("blob-path cp k copy; blob-path cp s3://b/k k; stat -c %a k copy").ok(),
        "640\n600"
    );
    let mut kept = [0; 64];
    let length = getxattr(shell.folder.join("k"), name, &mut kept[..]).unwrap();
    assert_eq!(kept[..length], list);
}

#[test]
fn preserving_keeps_times_and_modes_and_a_sync_brings_them_up_to_date() {
    let status = "stat -c '%a %y'";
    for command in ["cp -rp", "sync --preserve"] {
        let script = format!(
            "chmod 666 d/e/f; touch -d 2001-02-03 d/e/f d/e d; chmod 555 d/e; blob-path {command} d out
             diff <({status} d d/e d/e/f) <({status} out out/e out/e/f); chmod u+w d/e out/e"
        );
        with_files(&["d/e/f"]).unprivileged(&script).ok();
    }
    let shell = with_files(&["d/f"]);
    shell.script("blob-path sync d e; touch -d 2001-02-03 d/f").ok();
    for change in ["true", "chmod 600 d/f", "true"] {
        let synced = shell.script(&format!("{change}; blob-path sync -p d e --json")).json();
        assert_eq!([&synced["copied"], &synced["unchanged"]], [0, 1]);
        shell.script(&format!("diff <({status} d/f) <({status} e/f)")).ok();
    }
    shell
        .run(&["cp", "-p", "d/f", "s3://b/f"])
        .fails(0, "cannot hold the source's times and modes");
}

on_stores!(a_download_that_preserves_takes_the_blobs_time: Memory, StandIn; SeaweedFs, Azurite, FakeGcs);
async fn a_download_that_preserves_takes_the_blobs_time(store: Store) {
    let (s, folder) = (store.subject().await, scratch());
    s.put(&["k"]).await;
    let time = s.client.stat(&s.path("k")).await.unwrap().last_modified;
    let options = blob_path::CopyOptions::default().preserve(true);
    s.client.copy_with(s.path("k"), &folder, options).await.unwrap();
    assert_eq!(folder.join("k").metadata().unwrap().modified().ok(), time);
    let options = blob_path::SyncOptions::default().preserve(true);
    for copied in [1, 0] {
        assert_eq!(
            s.client.sync(&s.folder, folder.join("d"), options.clone()).await.unwrap().copied,
            copied
        );
        assert_eq!(folder.join("d/k").metadata().unwrap().modified().ok(), time);
    }
}
