//! The code that wit-bindgen makes from `wit/`.

#[cfg(feature = "blobs")]
wit_bindgen::generate!({
    path: ["../wit", "../wit/internal"],
    world: "blob-path:internal/blobs-component",
    with: { "blob-path:internal/options": options },
    generate_all,
});
#[cfg(not(feature = "blobs"))]
wit_bindgen::generate!({ path: "../wit", world: "paths-component" });

/// The records that have defaults.
#[cfg(feature = "blobs")]
mod with_defaults {
    wit_bindgen::generate!({
        inline: "package blob-path:guest; world defaults { import blob-path:internal/options; }",
        path: ["../wit", "../wit/internal"],
        world: "blob-path:guest/defaults",
        additional_derives: [Default],
        generate_unused_types: true,
        generate_all,
    });
}

#[cfg(feature = "blobs")]
pub use self::blob_path::core::{storage, types, variables};
#[cfg(feature = "blobs")]
pub use self::blob_path::internal::{limits, stores, transfers, values};
#[cfg(feature = "blobs")]
pub use self::exports::blob_path::core::blobs;
pub use self::exports::blob_path::core::{columns, keys, paths, registry};
#[cfg(not(feature = "blobs"))]
pub use self::exports::blob_path::core::{flat, mounts, types};
#[cfg(feature = "blobs")]
pub use self::exports::blob_path::internal::{operations, rules};
#[cfg(feature = "blobs")]
pub use self::with_defaults::blob_path::internal::options;

/// Implements every exported interface.
#[cfg_attr(not(target_arch = "wasm32"), allow(dead_code))]
pub struct Component;

#[cfg(target_arch = "wasm32")]
export!(Component);

/// Smaller and quicker than the standard library's allocator.
#[cfg(target_arch = "wasm32")]
#[global_allocator]
static ALLOCATOR: talc::wasm::WasmDynamicTalc = talc::wasm::new_wasm_dynamic_allocator();
