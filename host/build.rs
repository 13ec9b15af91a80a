//! Has the crate embed machine code for its components, where `scripts/package` has compiled some.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(machine_code)");
    println!("cargo::rerun-if-env-changed=BLOB_PATH_BUILD_MACHINE_CODE");
    if std::env::var_os("BLOB_PATH_BUILD_MACHINE_CODE").is_some() {
        println!("cargo::rustc-cfg=machine_code");
    }
}
