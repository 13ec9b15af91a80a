//! A call's members. Each is taken once, so that none is ignored.

use blob_path::{BlobPath, Client, Location, Pairs};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

pub struct Call(Map<String, Value>);

impl Call {
    pub fn parse(line: &str) -> Self {
        Self(serde_json::from_str(line).unwrap())
    }

    pub fn take<T: DeserializeOwned>(&mut self, name: &str) -> Option<T> {
        self.0.remove(name).map(|value| serde_json::from_value(value).unwrap())
    }

    pub fn need<T: DeserializeOwned>(&mut self, name: &str) -> T {
        self.take(name).unwrap_or_else(|| panic!("the call has no {name}"))
    }

    pub fn is_on(&mut self, name: &str) -> bool {
        self.take(name).unwrap_or(false)
    }

    pub fn pairs(&mut self, name: &str) -> Pairs {
        self.take(name).unwrap_or_default()
    }

    pub fn texts(&mut self, name: &str) -> Vec<String> {
        self.take(name).unwrap_or_default()
    }

    pub fn path(&mut self, client: &Client, name: &str) -> BlobPath {
        client.parse(&self.need::<String>(name)).unwrap()
    }

    pub fn ends(&mut self, client: &Client) -> [Location; 2] {
        ["from", "to"].map(|name| client.parse_location(&self.need::<String>(name)).unwrap())
    }

    pub fn finish(self) {
        assert!(self.0.is_empty(), "this runner does not translate {:?}", self.0);
    }
}
