//! The code that wit-bindgen makes from `wit/`.

#[cfg(feature = "blobs")]
wit_bindgen::generate!({ path: "../wit", world: "blobs-component" });
#[cfg(not(feature = "blobs"))]
wit_bindgen::generate!({ path: "../wit", world: "paths-component" });

#[cfg(feature = "blobs")]
pub use self::blob_path::core::{storage, transfers, types, variables};
#[cfg(feature = "blobs")]
pub use self::exports::blob_path::core::{accounts, blobs, trees};
pub use self::exports::blob_path::core::{columns, keys, paths, registry};
#[cfg(not(feature = "blobs"))]
pub use self::exports::blob_path::core::{flat, mounts, types};

/// Implements every exported interface.
#[cfg_attr(not(target_arch = "wasm32"), allow(dead_code))]
pub struct Component;

#[cfg(target_arch = "wasm32")]
export!(Component);

/// Smaller and quicker than the standard library's allocator.
#[cfg(target_arch = "wasm32")]
#[global_allocator]
static ALLOCATOR: talc::wasm::WasmDynamicTalc = talc::wasm::new_wasm_dynamic_allocator();
