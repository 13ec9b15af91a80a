//! Pure paths through the component.

use bench_workload::Result;
use bench_workload::paths::Paths;
use blob_path::BlobPath;
use blob_path::columns::{Column, Style};

pub struct Component;

impl Paths for Component {
    type Path = BlobPath;
    type Column = Column;

    fn parse(uri: &str) -> Result<BlobPath> {
        Ok(uri.parse()?)
    }

    fn key(path: &BlobPath) -> &str {
        path.key()
    }

    fn parent(path: &BlobPath) -> BlobPath {
        path.parent()
    }

    fn round_trip(path: &BlobPath) -> Result<BlobPath> {
        Ok(BlobPath::deserialise(&path.serialise())?)
    }

    fn column(rows: &[String]) -> Column {
        rows.iter().collect()
    }

    fn names(column: &Column) -> Result<Column> {
        Ok(column.get("name", Style::Posix)?)
    }

    fn rows(column: &Column) -> Vec<&str> {
        column.iter().collect()
    }
}
