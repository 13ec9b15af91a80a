// What the package answers for rows of the vector files. It runs in every runtime, and the
// comparison is made in Node.

import { BlobPath, BlobPathError, columns, Kind } from "blob-path";

function orErrorKind(attempt) {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof BlobPathError) return { error: error.kind };
    throw error;
  }
}

function parsed(text) {
  const path = BlobPath.parse(text);
  const { name, stem, suffix } = path;
  return { uri: `${path}`, record: path.toJSON(), name, stem, suffix, parent: `${path.parent}` };
}

function fromPython({ record }) {
  const path = BlobPath.fromJSON(record);
  const { key, name, stem, suffix, suffixes } = path;
  return {
    record: path.toJSON(),
    parent: path.parent.toJSON(),
    "joined_with_x.txt": path.join("x.txt").toJSON(),
    ...{ key, name, stem, suffix, suffixes },
  };
}

/** What depends on the runtime's own text encoding, and on its instance keeping state. */
function beyondVectors() {
  Kind.register({ name: "acme-vault", scheme: "vault", fields: [{ name: "shelf" }] });
  return {
    registered: BlobPath.parse("vault://top/a.txt").serialise(),
    stems: columns.get(["s3://acme/é.csv", "😀.txt"], "stem"),
    loneSurrogate: orErrorKind(() => BlobPath.parse("s3://acme/\ud83d")),
  };
}

export function answers({ paths, python }) {
  return {
    paths: paths.map(({ text }) => ({ text, ...orErrorKind(() => parsed(text)) })),
    python: python.map(fromPython),
    beyond: beyondVectors(),
  };
}
