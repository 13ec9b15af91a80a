import { Client } from "blob-path/io";
import { S3Store } from "blob-path/io/s3";

/** Reads each row of a server as the right text and a wrong one. A failure gives its kind. */
export async function readRows(endpoint, count) {
  const client = new Client({ stores: { s3: new S3Store({ endpoint, anonymous: true }) } });
  const read = (key) => client.readText(`s3://acme/${key}`).catch((error) => error.kind);
  const outcomes = [];
  for (let row = 0; row < count; row++) {
    outcomes.push([await read(`${row}/123456789`), await read(`${row}/damaged`)]);
  }
  return outcomes;
}
