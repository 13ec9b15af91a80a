// A place on each store, as data that can travel to another runtime.

import { randomUUID } from "node:crypto";
import { BlobServiceClient } from "@azure/storage-blob";
import { MemoryStore } from "blob-path/io";
import { makeBucket } from "./bucket.js";
import { required, scratchFolder } from "./places.js";

const ACCOUNT = "devstoreaccount1";
/** The emulator's published key. */
const KEY =
  "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==";

const CLOUD = { attributes: true, presign: true, largeConditions: true };

async function s3(server) {
  const { variables } = await makeBucket(server);
  return { root: `s3://${variables.BUCKET}`, variables, can: CLOUD };
}

/** Each gives `root`, the `variables` for `Client.fromEnv`, and what the store `can` do. */
export const PLACES = {
  memory: () => ({ root: "gs://acme", can: { ...CLOUD, presign: false, dotParts: true } }),
  async disk(t) {
    const variables = { IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR: await scratchFolder(t) };
    return { root: "local://", variables, can: { largeConditions: true } };
  },
  SeaweedFS: () => s3("SEAWEEDFS"),
  moto: () => s3("MOTO"),
  MinIO: () => s3("MINIO"),
  Garage: () => s3("GARAGE"),
  nginx: () => s3("NGINX"),
  async Azurite() {
    const endpoint = `${required("BLOB_PATH_TEST_AZURITE")}/${ACCOUNT}`;
    const text = `DefaultEndpointsProtocol=http;AccountName=${ACCOUNT};AccountKey=${KEY};BlobEndpoint=${endpoint}`;
    const container = `js-${randomUUID()}`;
    await BlobServiceClient.fromConnectionString(text).createContainer(container);
    const variables = { AZURE_STORAGE_CONNECTION_STRING: text };
    return { root: `az://${container}`, variables, can: CLOUD };
  },
};

/** A store with the five methods that one must have, each of which passes `before` first. */
export function ownStore(before = () => {}) {
  const memory = new MemoryStore();
  const method = (name) => [
    name,
    async (...given) => (await before(name, ...given)) ?? memory[name](...given),
  ];
  return Object.fromEntries(["stat", "list", "read", "write", "delete"].map(method));
}
