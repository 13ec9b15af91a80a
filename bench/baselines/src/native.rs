//! The guest crate, called with no component in between.

use bench_workload::Result;
use bench_workload::paths::Paths;
use blob_path_guest::columns::{self, Column, Style};
use blob_path_guest::{Pair, Path, key, record, uri};

pub struct Native;

fn defaults() -> [Pair; 1] {
    [("region".into(), "us-east-1".into())]
}

impl Paths for Native {
    type Path = Path;
    type Column = Column;

    fn parse(text: &str) -> Result<Path> {
        Ok(uri::parse(text, &defaults())?)
    }

    fn key(path: &Path) -> &str {
        &path.key
    }

    fn parent(path: &Path) -> Path {
        let key = key::parent(&path.key).into();
        Path { kind: path.kind.clone(), fields: path.fields.clone(), key }
    }

    fn round_trip(path: &Path) -> Result<Path> {
        Ok(record::deserialise(&record::serialise(path)?)?)
    }

    fn column(rows: &[String]) -> Column {
        let ends = rows.iter().scan(0, |end, row| {
            *end += row.len() as u32;
            Some(*end)
        });
        Column { text: rows.concat(), ends: ends.collect() }
    }

    fn names(column: &Column) -> Result<Column> {
        Ok(columns::get(column, "name", Style::Posix, &defaults())?)
    }

    fn rows(column: &Column) -> Vec<&str> {
        let starts = std::iter::once(&0).chain(&column.ends);
        let row = |(start, end): (&u32, &u32)| &column.text[*start as usize..*end as usize];
        starts.zip(&column.ends).map(row).collect()
    }
}
