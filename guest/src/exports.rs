//! Ties the pure interfaces to the modules that implement them.

use crate::bindings::{Component, columns, keys, paths, registry};
use crate::columns::{Column, Style};
use crate::glob::Glob;
use crate::kinds::{self, Definition};
use crate::{Pair, Path, Result, algebra, attribute, key, record, uri};

impl keys::Guest for Component {
    fn parts(key: String) -> Vec<String> {
        key::parts(&key).map(String::from).collect()
    }

    fn name(key: String) -> String {
        key::name(&key).into()
    }

    fn stem(key: String) -> String {
        key::stem(&key).into()
    }

    fn suffix(key: String) -> String {
        key::suffix(&key).into()
    }

    fn suffixes(key: String) -> Vec<String> {
        key::suffixes(&key)
    }

    fn parent(key: String) -> String {
        key::parent(&key).into()
    }

    fn parents(key: String) -> Vec<String> {
        key::parents(&key).map(String::from).collect()
    }

    fn folder_name(key: String) -> String {
        key::folder_name(&key).into()
    }

    fn folder_path(key: String) -> String {
        key::folder_path(&key)
    }

    fn is_dir(key: String) -> bool {
        key::is_dir(&key)
    }

    fn to_dir(key: String) -> String {
        key::to_dir(&key)
    }

    fn to_file(key: String) -> String {
        key::to_file(&key).into()
    }
}

impl paths::Guest for Component {
    fn parse(text: String, defaults: Vec<Pair>) -> Result<Path> {
        uri::parse(&text, &defaults)
    }

    fn is_blob_path(text: String) -> bool {
        uri::is_blob_path(&text)
    }

    fn os_path(text: String) -> Result<String> {
        uri::os_path(&text)
    }

    fn validate(path: Path) -> Result<()> {
        kinds::of(&path).map(drop)
    }

    fn serialise(path: Path) -> Result<String> {
        record::serialise(&path)
    }

    fn deserialise(json: String) -> Result<Path> {
        record::deserialise(&json)
    }

    fn deserialise_all(data: Vec<u8>) -> Result<Vec<Path>> {
        record::deserialise_all(&data)
    }

    fn uri(path: Path) -> Result<String> {
        Ok(uri::print(&*kinds::named(&path.kind)?, &path))
    }

    fn attribute(path: Path, name: String) -> Result<Option<String>> {
        Ok(attribute::get(&*kinds::of(&path)?, &path, &name))
    }

    fn inspect(path: Path) -> Result<String> {
        attribute::inspect(&path)
    }

    fn join(path: Path, text: String) -> Result<Path> {
        algebra::join(path, &text)
    }

    fn join_relative(path: Path, relative: String) -> Result<Path> {
        algebra::join_relative(path, &relative)
    }

    fn relative_to(path: Path, base: Path) -> Result<String> {
        algebra::relative_to(&path, &base)
    }

    fn change(path: Path, part: String, value: String) -> Result<Path> {
        algebra::change(path, &part, &value)
    }

    fn compare(left: Path, right: Path) -> i8 {
        algebra::compare(&left, &right) as i8
    }

    fn matches(key: String, glob: String) -> Result<bool> {
        Ok(Glob::new(&glob)?.matches(&key))
    }
}

impl columns::Guest for Component {
    fn get(rows: Column, attribute: String, style: Style, defaults: Vec<Pair>) -> Result<Column> {
        crate::columns::get(&rows, &attribute, style, &defaults)
    }

    fn edit(
        rows: Column,
        part: String,
        values: Column,
        style: Style,
        defaults: Vec<Pair>,
    ) -> Result<Column> {
        crate::columns::edit(&rows, &part, &values, style, &defaults)
    }
}

impl registry::Guest for Component {
    fn register(kind: Definition) -> Result<()> {
        kinds::register(kind)
    }

    fn kinds() -> Vec<Definition> {
        kinds::all().iter().map(|kind| kind.definition.clone()).collect()
    }
}
