//! Sizes, as people read them.

/// A size for people: `10.74 KiB`.
#[must_use]
pub fn human_size(bytes: u64) -> String {
    let power = bytes.max(1).ilog(1024);
    match ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize] {
        "B" => format!("{bytes} B"),
        unit => format!("{:.2} {unit}", bytes as f64 / 1024_u64.pow(power) as f64),
    }
}
