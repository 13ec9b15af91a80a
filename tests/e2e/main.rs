//! End-to-end tests, linked as one binary. Those that need a server are ignored, and `scripts/test`
//! runs them.

mod conformance;
mod support;
