// A user's program: the tarball test checks its types, compiles it and runs it.

import { BlobPath, BlobPathError, type BlobPathRecord, columns, type ErrorKind } from "blob-path";

const report = BlobPath.parse("s3://acme/reports/q1.csv", { region: "eu-west-1" });
const record: BlobPathRecord = report.parent.join("q2.csv").toJSON();
const parts: string[][] = columns.get([report.toString()], "parts");

let refusal: ErrorKind | undefined;
try {
  // @ts-expect-error A number is no suffix.
  report.withSuffix(1);
} catch (error) {
  if (error instanceof BlobPathError) refusal = error.kind;
}

console.log(JSON.stringify({ payload: record.payload, parts, refusal }));
