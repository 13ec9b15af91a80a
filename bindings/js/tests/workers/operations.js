// Calls operations that the example's routes do not, to see what its imports answer.

import { startBlobs } from "../../../../examples/edge/src/component.ts";
import { describe } from "../../../../examples/edge/src/failure.ts";

const attributes = { headers: [], metadata: [], tags: [] };
const plain = { condition: { tag: "always" }, attributes };
const tree = { ...plain, selection: {}, allVersions: false, wholeRoot: false, dryRun: false };
const sync = { attributes, include: [], exclude: [], delete: false, dryRun: false };

const operations = (file, folder, other) => ({
  copy: [file, other, plain],
  moveFile: [file, other, plain],
  delete: [file],
  deleteVersions: [file],
  makeDir: [other],
  presign: [file, "get", 60],
  getTags: [file],
  setTags: [file, undefined, []],
  restore: [file],
  stat: [file, "a-version"],
  getVersionExpiry: [folder],
  setVersionExpiry: [folder, 1],
  openReader: [file, { offset: 1n }],
  openWriter: [file, { ...plain, attributes: { ...attributes, tags: [["a", "b"]] } }],
  copyTree: [folder, other, tree],
  moveTree: [folder, other, tree],
  deleteTree: [folder, tree],
  sync: [folder, other, sync],
});

export default {
  async fetch(request, environment) {
    const at = (key) => ({ kind: "blob-path-aws", fields: [environment.BUCKET, "us-east-1"], key });
    const outcomes = {};
    for (const [name, given] of Object.entries(operations(at("d/f"), at("d/"), at("e/")))) {
      const blobs = startBlobs(environment);
      outcomes[name] = await blobs[name](...given).then(
        (report) => report?.failures?.[0]?.kind ?? "done",
        (thrown) => describe(thrown)?.kind ?? String(thrown),
      );
    }
    return Response.json(outcomes);
  },
};
