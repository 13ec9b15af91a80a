//! What the library and its baselines both run, so that they differ only in the calls measured.

pub mod paths;
pub mod reads;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// What a row measured, by name. A program prints it as its only output.
pub type Figures = serde_json::Value;
