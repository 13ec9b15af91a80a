//! End-to-end tests, linked as one binary. Those that need a server are ignored, and `scripts/test`
//! runs them.

mod accounts;
mod bad_input;
mod cache;
mod command;
mod commands_page;
mod components;
mod conformance;
mod disk;
mod distance;
mod drive;
mod extension;
mod faults;
mod files;
mod grants;
mod layers;
mod listing;
mod losses;
mod manual;
mod own_backend;
mod paths;
mod plugins;
mod releases;
mod scripted;
mod story;
mod support;
mod sync;
mod tls;
mod trees;
mod versions;
