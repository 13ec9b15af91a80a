//! Writes a Parquet file and reads one column of it, through `ObjectStore`:
//! `cargo run -p blob-path-object-store-example`.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use blob_path::{Client, StandIn};
use bytes::Bytes;
use futures::future::BoxFuture;
use futures::{FutureExt, TryFutureExt, TryStreamExt};
use object_store::buffered::BufWriter;
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use parquet::arrow::arrow_reader::ArrowReaderOptions;
use parquet::arrow::async_reader::AsyncFileReader;
use parquet::arrow::{AsyncArrowWriter, ParquetRecordBatchStreamBuilder, ProjectionMask};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

/// One object, as the `parquet` crate reads it.
struct ParquetObject(Arc<dyn ObjectStore>, ObjectMeta);

fn external(error: object_store::Error) -> ParquetError {
    ParquetError::External(error.into())
}

impl AsyncFileReader for ParquetObject {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, Result<Bytes>> {
        self.0.get_range(&self.1.location, range).map_err(external).boxed()
    }

    fn get_byte_ranges(&mut self, ranges: Vec<Range<u64>>) -> BoxFuture<'_, Result<Vec<Bytes>>> {
        async move { self.0.get_ranges(&self.1.location, &ranges).await.map_err(external) }.boxed()
    }

    fn get_metadata(
        &mut self,
        _: Option<&ArrowReaderOptions>,
    ) -> BoxFuture<'_, Result<Arc<ParquetMetaData>>> {
        let size = self.1.size;
        ParquetMetaDataReader::new().load_and_finish(self, size).map_ok(Arc::new).boxed()
    }
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    // With an account, this is `Client::from_env().await?`.
    let client = Client::builder().stand_in(StandIn::temporary()?).build()?;
    let store = client.object_store(&"s3://acme/tables/".parse()?);
    let location = Path::from("sales.parquet");

    let cities: ArrayRef = Arc::new(StringArray::from(vec!["Oslo", "Lima", "Pune"]));
    let totals: ArrayRef = Arc::new(Int64Array::from(vec![3, 14, 25]));
    let sales = RecordBatch::try_from_iter([("city", cities), ("total", totals)])?;
    let file = BufWriter::new(store.clone(), location.clone());
    let mut writer = AsyncArrowWriter::try_new(file, sales.schema(), None)?;
    writer.write(&sales).await?;
    writer.close().await?;

    let object = ParquetObject(store.clone(), store.head(&location).await?);
    let builder = ParquetRecordBatchStreamBuilder::new(object).await?;
    let column = ProjectionMask::columns(builder.parquet_schema(), ["total"]);
    let batches: Vec<_> = builder.with_projection(column).build()?.try_collect().await?;
    let totals = batches.iter().flat_map(|batch| batch.column(0).as_primitive::<Int64Type>());
    println!("{store}{location}: the total is {}", totals.flatten().sum::<i64>());
    Ok(())
}
