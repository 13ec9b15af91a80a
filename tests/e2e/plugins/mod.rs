//! Real components in the sandbox. `scripts/build-plugins` builds them.

/// Makes three tests of an `async fn(Store)`.
macro_rules! on_each_store {
    ($check:ident) => {
        mod $check {
            on_each_store!(@$check local Local "needs built plugins");
            on_each_store!(@$check seaweedfs SeaweedFs "needs built plugins and SeaweedFS");
            on_each_store!(@$check azurite Azurite "needs built plugins and Azurite");
        }
    };
    (@$check:ident $name:ident $store:ident $needs:literal) => {
        #[tokio::test]
        #[ignore = $needs]
        async fn $name() {
            super::$check(crate::support::Store::$store).await;
        }
    };
}

mod access;
mod edge;
mod examples;
mod limits;
mod mounts;
mod probe;
mod property;
mod records;
mod run;
mod serve;
mod server;
mod site;
mod templates;
mod tenants;
mod world;

use crate::support::{Shell, Store, repository};

fn shell_for(store: Store) -> Shell {
    if store == Store::Local { Shell::bare() } else { Shell::bare().with(store) }
}

/// The file of a built plugin.
fn built(name: &str) -> String {
    let file = repository().join(format!("target/plugins/{name}.wasm"));
    assert!(file.exists(), "{} is missing: run scripts/build-plugins", file.display());
    file.display().to_string()
}

fn wasm(name: &str) -> Vec<u8> {
    std::fs::read(built(name)).unwrap()
}
