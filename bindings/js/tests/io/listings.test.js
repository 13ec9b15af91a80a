// A listing is never short: a page that begins at a key is asked only of a store that bears it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Client, MemoryStore } from "blob-path/io";
import { makeBucket } from "../support/bucket.js";
import { fails } from "../support/io.js";
import { needs } from "../support/places.js";
import { fakeS3 } from "../support/scripted.js";
import { ownStore } from "../support/stores.js";

const range = (count) => Array.from({ length: count }, (_, n) => String(n).padStart(2, "0"));

async function keysOf(listing) {
  return (await Array.fromAsync(listing)).map(({ path }) => path.key).sort();
}

/** Names the count that is missing, where a comparison would print thousands of keys. */
function assertSame(found, expected, what) {
  assert.equal(found.length, expected.length, `${what}: ${found.length} of ${expected.length}`);
  assert.deepEqual(found, expected, what);
}

/** Folders whose names are each other's beginnings, and go on with marks on either side of `/`. */
function generatedTree(seed) {
  const random = (bound) => (seed = (seed * 48271) % 2147483647) % bound;
  const endings = [".x", " y+", "-1", "!", "0", "_", "é", "%2F"];
  return range(36).flatMap((day) =>
    ["", ...endings.filter(() => random(4) === 0)].flatMap((ending) =>
      range(20 + random(50)).map(
        (n) => `day=${day}${ending}/${random(8) ? "" : "e/"}${n}.${random(3) ? "csv" : "txt"}`,
      ),
    ),
  );
}

const TREES = {
  "9,000 keys in 180 folders": range(60).flatMap((day) =>
    ["", ".x", " y+"].flatMap((ending) => range(50).map((n) => `day=${day}${ending}/${n}.csv`)),
  ),
  "the tree of seed 1": generatedTree(1),
  "the tree of seed 2026": generatedTree(2026),
};

const GLOBS = {
  "**/*.csv": /\.csv$/,
  "*/0*.csv": /^[^/]*\/0[^/]*\.csv$/,
  "day=*.x/**/*.*": /^day=\d+\.x\//,
};

for (const [name, tree] of Object.entries(TREES)) {
  test(`on MinIO, ${name}: listings, globs and syncs miss nothing`, needs("MinIO"), async () => {
    const { variables } = await makeBucket("MINIO");
    const client = Client.fromEnv(variables, { stores: { gs: new MemoryStore() } });
    const [root, backup] = [client.parse(`s3://${variables.BUCKET}`), client.parse("gs://backup")];
    for (const key of tree) await client.write(backup.withKey(key), "");
    await client.copyTree(backup, root);

    const paged = await keysOf(client.list(root, { recursive: true, pageSize: 1000 }));
    assertSame(paged, tree.toSorted(), "plain paging");
    assertSame(await keysOf(client.list(root, { recursive: true })), paged, "a listing");
    for (const [glob, pattern] of Object.entries(GLOBS)) {
      const matching = paged.filter((key) => pattern.test(key));
      assertSame(await keysOf(client.list(root, { glob })), matching, glob);
    }
    for (const exclude of [[], ["day=1*/"]]) {
      const options = { delete: true, wholeRoot: true, sizeOnly: true, exclude };
      for (const ends of [
        [root, backup],
        [backup, root],
      ]) {
        const { copied, deleted } = await client.sync(...ends, options);
        assert.deepEqual({ copied, deleted }, { copied: 0, deleted: 0 });
      }
    }
  });
}

const MANY = Array.from({ length: 6000 }, (_, n) => `in/${String(n).padStart(5, "0")}`);

function pageOfMany({ searchParams: query }) {
  const after = query.get("continuation-token") ?? query.get("start-after") ?? "";
  const keys = MANY.filter((key) => key > after).slice(0, 1000);
  const next = keys.length === 1000 && keys.at(-1);
  return `<ListBucketResult><IsTruncated>${Boolean(next)}</IsTruncated>
    ${next ? `<NextContinuationToken>${next}</NextContinuationToken>` : ""}
    ${keys.map((key) => `<Contents><Key>${key}</Key><Size>1</Size></Contents>`).join("")}
    </ListBucketResult>`;
}

test("an S3 server is asked to begin at a key only if it is known, or on request", async (t) => {
  const other = "https://s3.example.test";
  const servers = [
    [true, undefined],
    [true, "https://s3.eu-west-1.amazonaws.com"],
    [true, "https://s3.cn-north-1.amazonaws.com.cn"],
    [true, other, "AmazonS3"],
    [true, other, "MinIO", "true"],
    [false, other],
    [false, other, "MinIO"],
    [false, "https://s3.amazonaws.com.example.test"],
    [false, "https://s3.notamazonaws.com"],
    [false, "https://s3-minio-1.us-east-1.elb.amazonaws.com", "MinIO"],
    [false, undefined, "AmazonS3", "false"],
  ];
  for (const [isSplit, endpoint, server, setting] of servers) {
    const reply = (url) => new Response(pageOfMany(url), { headers: server ? { server } : {} });
    const variables = { AWS_ENDPOINT_URL: endpoint, BLOB_PATH_SPLIT_LISTINGS: setting };
    const { client, seen } = fakeS3(t, variables, reply);
    assertSame(await keysOf(client.list("s3://acme/in/", { recursive: true })), MANY, endpoint);
    const hasStart = seen.some(({ url }) => url.searchParams.has("start-after"));
    assert.equal(hasStart, isSplit, `${endpoint} ${server} ${setting}`);
  }
});

test("the memory store is asked to begin at a key, and a store of one's own is not", async (t) => {
  for (const store of [new MemoryStore(), ownStore()]) {
    const { mock } = t.mock.method(store, "list");
    const client = new Client({ stores: { s3: store } });
    for (const key of MANY) await client.write(`s3://b/${key}`, "");
    assertSame(await keysOf(client.list("s3://b/in/", { recursive: true })), MANY, "a listing");
    const hasStart = mock.calls.some((call) => call.arguments[1].startAfter !== undefined);
    assert.equal(hasStart, store instanceof MemoryStore);
  }
});

test("BLOB_PATH_SPLIT_LISTINGS is true or false", async () => {
  await fails(() => Client.fromEnv({ BLOB_PATH_SPLIT_LISTINGS: "never" }), "invalid-input");
});
