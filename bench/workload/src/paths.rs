//! Pure path operations.

use std::hint::black_box;
use std::time::Instant;

use crate::{Figures, Result};

/// The size of column that the library recommends.
const ROWS: usize = 10_000;

/// One implementation of the path logic.
pub trait Paths {
    type Path;
    type Column;

    fn parse(uri: &str) -> Result<Self::Path>;
    fn key(path: &Self::Path) -> &str;
    fn parent(path: &Self::Path) -> Self::Path;
    fn round_trip(path: &Self::Path) -> Result<Self::Path>;
    fn column(rows: &[String]) -> Self::Column;
    fn names(column: &Self::Column) -> Result<Self::Column>;
    fn rows(column: &Self::Column) -> Vec<&str>;
}

/// Checks every answer once, then times `rounds` passes over the rows.
pub fn measure<P: Paths>(rounds: u32) -> Result<Figures> {
    let folder = |row: usize| format!("reports/2024/{:02}", row % 12 + 1);
    let name = |row: usize| format!("part-{row:05}.csv");
    let key = |row| format!("{}/{}", folder(row), name(row));
    let uris: Vec<_> = (0..ROWS).map(|row| format!("s3://acme/{}", key(row))).collect();
    let paths = uris.iter().map(|uri| P::parse(uri)).collect::<Result<Vec<_>>>()?;
    let column = P::column(&uris);

    let names = P::names(&column)?;
    let names = P::rows(&names);
    for (row, path) in paths.iter().enumerate() {
        if P::key(&P::parent(path)) != folder(row)
            || P::key(&P::round_trip(path)?) != key(row)
            || names.get(row) != Some(&name(row).as_str())
        {
            return Err(format!("a wrong answer for {}", uris[row]).into());
        }
    }

    let microseconds_a_row = |pass: &dyn Fn()| {
        let began = Instant::now();
        (0..rounds).for_each(|_| pass());
        began.elapsed().as_secs_f64() * 1e6 / f64::from(rounds) / ROWS as f64
    };
    let each = |operation: &dyn Fn(&P::Path)| {
        microseconds_a_row(&|| paths.iter().for_each(|path| operation(black_box(path))))
    };
    Ok(serde_json::json!({
        "parent_us": each(&|path| drop(black_box(P::parent(path)))),
        "round_trip_us": each(&|path| drop(black_box(P::round_trip(path)))),
        "column_name_us": microseconds_a_row(&|| drop(black_box(P::names(black_box(&column))))),
    }))
}
