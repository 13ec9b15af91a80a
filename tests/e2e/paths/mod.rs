//! Pure paths, through the built component.

mod algebra;
mod columns;
mod properties;
mod records;
mod vectors;
