// A user's program with I/O, whose types the tarball test checks.

import { Client, type Entry, MemoryStore, type Store } from "blob-path/io";
import { AzureStore } from "blob-path/io/azure";
import { DiskStore } from "blob-path/io/disk";
import { S3Store } from "blob-path/io/s3";

const stores: Record<string, Store> = {
  s3: new S3Store({ anonymous: true }),
  az: new AzureStore({ anonymous: true }),
  gs: new MemoryStore(),
  local: new DiskStore("data"),
};
const client = new Client({ stores });

export async function first(folder: string): Promise<Entry | undefined> {
  for await (const entry of client.list(folder, { glob: "*.csv" })) return entry;
  // @ts-expect-error A number is no data.
  await client.write(folder, 1);
}
