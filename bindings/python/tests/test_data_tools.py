"""The tools that read through fsspec, on each cloud."""

import gzip

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import stores
import zarr
from dask.distributed import Client as Cluster

from blobpath import BlobPath, Client
from blobpath.fsspec import BlobFileSystem, register

SALES = pd.DataFrame({"units": range(30), "day": [f"d{number % 3}" for number in range(30)]})


@pytest.fixture(params=["seaweedfs", "azurite", "gcs", "stand_in"])
def cloud(request):
    register()
    return request.getfixturevalue(request.param)


def by_day(table):
    return {str(day): int(rows.units.sum()) for day, rows in table.groupby("day", observed=True)}


def test_pandas_takes_a_uri_and_infers_compression(cloud):
    SALES.to_csv(str(cloud / "sales.csv.gz"), index=False)
    assert gzip.decompress((cloud / "sales.csv.gz").read_bytes()).startswith(b"units,day\n")
    assert pd.read_csv(str(cloud / "sales.csv.gz")).equals(SALES)
    assert [path.name for path in cloud.iterdir()] == ["sales.csv.gz"]


def test_pandas_and_pyarrow_share_a_partitioned_table(cloud):
    files = BlobFileSystem()
    SALES.to_parquet(str(cloud / "one"), partition_cols=["day"], filesystem=files)
    assert sorted(path.name for path in (cloud / "one").iterdir()) == ["day=d0", "day=d1", "day=d2"]
    dataset = ds.dataset(str(cloud / "one"), filesystem=files, partitioning="hive")
    assert dataset.to_table(filter=ds.field("day") == "d1").num_rows == 10
    options = {"partitioning": ["day"], "partitioning_flavor": "hive", "format": "parquet"}
    for behaviour in "error", "delete_matching":
        ds.write_dataset(
            pa.Table.from_pandas(SALES),
            str(cloud / "two"),
            filesystem=files,
            existing_data_behavior=behaviour,
            **options,
        )
    assert by_day(pd.read_parquet(str(cloud / "two"), filesystem=files)) == by_day(SALES)


def test_polars_reads_files_and_datasets(cloud):
    files, name = BlobFileSystem(), f"{cloud}/table/sales.parquet"
    with files.open(name, "wb") as file:
        pl.from_pandas(SALES).write_parquet(file)
    with files.open(name) as file:
        assert pl.read_parquet(file)["units"].sum() == 435
    scan = pl.scan_pyarrow_dataset(ds.dataset(f"{cloud}/table", filesystem=files))
    assert scan.filter(pl.col("day") == "d0").collect().height == 10


def test_duckdb_writes_partitions_and_reads_them_by_a_glob(cloud):
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.register_filesystem(BlobFileSystem())
    database.register("sales", SALES)
    database.execute(f"copy sales to '{cloud}/t' (format parquet, partition_by day)")
    query = f"select * from read_parquet('{cloud}/t/*/*.parquet', hive_partitioning = true)"
    assert by_day(database.execute(query).df()) == by_day(SALES)


def test_zarr_keeps_an_array(cloud):
    values = np.arange(400).reshape(20, 20)
    group = zarr.open_group(str(cloud / "store.zarr"), mode="w")
    group.create_array("a", data=values, chunks=(5, 5), shards=(10, 10))
    again = zarr.open_group(str(cloud / "store.zarr"), mode="r")
    assert list(again.array_keys()) == ["a"]
    assert (again["a"][3:7, 12:] == values[3:7, 12:]).all()
    assert not list(zarr.open_group(str(cloud / "store.zarr"), mode="w").array_keys())


def test_dask_workers_reach_the_store_that_the_client_names():
    """The workers' environment names moto, and the table is on SeaweedFS."""
    client = Client(endpoint_url=stores.server("SEAWEEDFS"))
    table = BlobPath(f"s3://{stores.make_s3_bucket('SEAWEEDFS')}/table", client=client)
    files = BlobFileSystem(client=client)
    with Cluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        frame = dd.from_pandas(SALES, npartitions=4)
        frame.to_parquet(str(table), partition_on=["day"], filesystem=files)
        assert by_day(dd.read_parquet(str(table), filesystem=files).compute()) == by_day(SALES)
    assert table.usage().files == 12
