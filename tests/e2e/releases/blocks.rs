//! The ids that a release gave to Azure's blocks, which stand in for a large blob's checksum.

use blob_path::Pairs;
use serde::Deserialize;

use super::{refused, releases_with, shell_behind};
use crate::support::proxy::{Answer, Proxy};
use crate::support::write_tree;

#[derive(Deserialize)]
struct Uploaded {
    variables: Pairs,
    text: String,
    repeats: usize,
    blocks: Vec<Block>,
}

#[derive(Deserialize)]
struct Block {
    id: String,
    size: u64,
}

#[test]
fn released_block_ids_tell_an_unchanged_file_from_a_changed_one() {
    for release in releases_with("azure-blocks.json") {
        let Uploaded { variables, text, repeats, blocks } = release.json("azure-blocks.json");
        let content = text.repeat(repeats);
        let listing = format!(
            "<EnumerationResults><Blobs><Blob><Name>site/large</Name><Properties><Etag>1</Etag>\
             <Content-Length>{}</Content-Length></Properties></Blob></Blobs></EnumerationResults>",
            content.len()
        );
        let block =
            |it: &Block| format!("<Block><Name>{}</Name><Size>{}</Size></Block>", it.id, it.size);
        let blocks = String::from_iter(blocks.iter().map(block));
        let blocks = format!("<BlockList><CommittedBlocks>{blocks}</CommittedBlocks></BlockList>");
        let server = Proxy::scripted(move |request| match request.query("comp").as_deref() {
            Some("list") => Answer::reply(200, &[], listing.clone()),
            Some("blocklist") => Answer::reply(200, &[], blocks.clone()),
            _ => refused(),
        });
        let shell = shell_behind(&server, &variables);
        for (content, copies) in [(content.to_uppercase(), 1), (content, 0)] {
            write_tree(&shell.folder, [("site/large", content)]);
            let plan = shell.run(&["sync", "site", "az://backup@acme/site", "--dry-run"]).ok();
            assert_eq!(plan.lines().count(), copies, "{}", release.name);
        }
    }
}
