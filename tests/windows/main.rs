//! The crate and the command on Windows. `scripts/test-windows` runs these under Wine.

mod command;
mod names;

use blob_path::conformance::Subject;
use blob_path::{Client, StandIn};

fn on_stand_in(uri: &str) -> Subject {
    Subject::new(Client::builder().stand_in(StandIn::temporary().unwrap()), uri.parse().unwrap())
}

mod stand_in {
    async fn subject() -> blob_path::conformance::Subject {
        crate::on_stand_in("s3://acme/in/")
    }

    blob_path::conformance_tests!(subject(); blobs, create_only, if_match, races, attributes, listing, trees, odd_keys, versions);
}
