// Which checksum a download or an upload is held to. damage-suite.js has what every store must do.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import { Client } from "blob-path/io";
import { build } from "esbuild";
import { makeBucket } from "../support/bucket.js";
import { openPage } from "../support/chromium.js";
import { behindFront, damaging, withHeaders } from "../support/front.js";
import { listen } from "../support/http.js";
import { fails, noise } from "../support/io.js";
import { inPackage, needs } from "../support/places.js";
import { runIn, startWithR2 } from "../support/runtimes.js";
import { answer, hangUp, scriptedS3 } from "../support/scripted.js";
import { ownStore, PLACES } from "../support/stores.js";

const FILE = "s3://acme/f";
const DIGITS = "123456789";
const hash = (name, data, encoding = "base64") => createHash(name).update(data).digest(encoding);
const base64 = (hex) => Buffer.from(hex, "hex").toString("base64");
const crcOf = (data) => base64(crc32(data).toString(16).padStart(8, "0"));
const MD5 = hash("md5", DIGITS, "hex");
const KMS = { "x-amz-server-side-encryption": "aws:kms" };

/** Replies' headers that vouch for the digits. The CRCs are their catalogued check values. */
const CHECKED = [
  { "x-amz-checksum-crc32": base64("cbf43926"), etag: `"${"0".repeat(32)}"` },
  { "x-amz-checksum-crc32c": base64("e3069283"), ...KMS },
  { "x-amz-checksum-crc64nvme": base64("ae8b14860a799888"), etag: `"${MD5}-2"` },
  { "x-amz-checksum-sha1": hash("sha1", DIGITS) },
  { "x-amz-checksum-sha256": hash("sha256", DIGITS) },
  { "x-amz-checksum-crc32": crcOf(DIGITS), "x-amz-checksum-type": "FULL_OBJECT", etag: '"a-2"' },
  { "x-amz-checksum-crc32": "AAAAAA==-2", etag: `"${MD5}"` },
  { etag: `"${MD5}"`, "x-amz-server-side-encryption": "AES256" },
  { etag: `"${MD5}"`, "x-amz-server-side-encryption-bucket-key-enabled": "false" },
];

/** Headers that only seem to. */
const UNCHECKED = [
  { "x-amz-checksum-crc32": crcOf(DIGITS), "x-amz-checksum-type": "COMPOSITE" },
  { "x-amz-checksum-crc32": crcOf(DIGITS), etag: `"${MD5}-2"` },
  { etag: `W/"${MD5}"` },
  { etag: `"${MD5.toUpperCase()}"` },
  { etag: `"${MD5}"`, ...KMS },
  { etag: `"${MD5}"`, "x-amz-server-side-encryption-customer-algorithm": "AES256" },
  { etag: `"${MD5}"`, "x-goog-encryption-kms-key-name": "key" },
];

/** Serves `/acme/ROW/TEXT` as that text with that row's headers, to any origin. */
function serveRows(t, exposed = "*") {
  return listen(t, ({ url }, reply) => {
    const [, , row, text] = url.split("/");
    const cors = { "access-control-allow-origin": "*", "access-control-expose-headers": exposed };
    answer(200, text, { ...[...CHECKED, ...UNCHECKED][row], ...cors })(reply);
  });
}

const ROW_COUNT = CHECKED.length + UNCHECKED.length;
const OUTCOMES = [
  ...CHECKED.map(() => [DIGITS, "corrupt"]),
  ...UNCHECKED.map(() => [DIGITS, "damaged"]),
];

for (const runtime of ["Node", "Bun", "Deno"]) {
  test(`in ${runtime}, a download is held to what is a checksum of it`, async (t) => {
    const args = ["tests/io/run-rows.js", await serveRows(t), `${ROW_COUNT}`];
    assert.deepEqual(JSON.parse(await runIn(runtime, args)), OUTCOMES);
  });
}

test("in workerd, a download is held to what is a checksum of it", async (t) => {
  const origin = await startWithR2(t, inPackage("tests/workers/rows.js"));
  const body = JSON.stringify([await serveRows(t), ROW_COUNT]);
  assert.deepEqual(await (await fetch(origin, { method: "POST", body })).json(), OUTCOMES);
});

test("in Chromium, an ETag counts only where the blob's encryption can be seen", async (t) => {
  const entryPoints = [inPackage("tests/support/rows.js")];
  const bundled = await build({ entryPoints, bundle: true, globalName: "rows", write: false });
  const html = answer(200, "<p>", { "content-type": "text/html" });
  const page = await openPage(t, await listen(t, (_, reply) => html(reply)));
  await page.addScriptTag({ content: bundled.outputFiles[0].text });
  const read = async (exposed) =>
    page.evaluate(
      (it) => globalThis.rows.readRows(...it),
      [await serveRows(t, exposed), ROW_COUNT],
    );
  const shown = OUTCOMES.with(6, [DIGITS, "damaged"]).with(8, [DIGITS, "damaged"]);
  assert.deepEqual(await read("*"), shown);
  assert.deepEqual(await read("etag"), Array(ROW_COUNT).fill([DIGITS, "damaged"]));
});

test("a download that was taken up again is checked as a whole", async (t) => {
  const etag = `"${MD5}"`;
  const broken = (reply) =>
    reply.writeHead(200, { "content-length": 9, etag }).write("1234", () => {
      setTimeout(hangUp, 50, reply);
    });
  const read = async (rest) => {
    const last = answer(206, rest, { "content-range": "bytes 4-8/9", etag });
    const { client } = await scriptedS3(t, [broken, last]);
    return new Response(await client.readStream(FILE)).text();
  };
  assert.equal(await read("56789"), DIGITS);
  await fails(read("56780"), "corrupt");
});

test("ETags that only look like MD5s are named, and a variable turns their check off", async (t) => {
  const lookAlike = withHeaders({ etag: `"${"0".repeat(32)}"` });
  const { root, variables } = await behindFront(t, await PLACES.moto(), lookAlike);
  const [path, strict] = [`${root}/f`, Client.fromEnv(variables)];
  for (const work of [() => strict.write(path, DIGITS), () => strict.read(path)]) {
    const { hint } = await fails(work, "corrupt");
    assert.match(hint, /AWS_RESPONSE_CHECKSUM_VALIDATION=when_required/);
  }
  const lax = Client.fromEnv({ ...variables, AWS_RESPONSE_CHECKSUM_VALIDATION: "WHEN_REQUIRED" });
  await lax.write(path, DIGITS);
  assert.equal(await lax.readText(path), DIGITS);
});

test("an upload that is sent again replaces only its own damaged blob", async (t) => {
  const [place, damage] = [await PLACES.moto(), damaging()];
  const [other, path] = [Client.fromEnv(place.variables), `${place.root}/up-1`];
  const { variables, seen } = await behindFront(t, place, async (request, pass) => {
    const reply = await damage(request, pass);
    if (request.method === "PUT") await other.write(path, "theirs");
    return reply;
  });
  const writing = Client.fromEnv(variables).write(path, DIGITS, { createOnly: true });
  await fails(writing, "already-exists");
  assert.equal(await other.readText(path), "theirs");
  const names = Object.keys(seen.find(({ method }) => method === "PUT").headers);
  assert.deepEqual(
    names.filter((name) => /md5|checksum/.test(name)),
    ["content-md5"],
  );
});

test("on MinIO, a bucket that encrypts by default works", needs("MinIO"), async () => {
  const rules = [
    "AES256</SSEAlgorithm>",
    "aws:kms</SSEAlgorithm><KMSMasterKeyID>test-key</KMSMasterKeyID>",
  ];
  for (const rule of rules) {
    const { variables, direct, at } = await makeBucket("MINIO");
    const body = `<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault>
      <SSEAlgorithm>${rule}</ApplyServerSideEncryptionByDefault></Rule></ServerSideEncryptionConfiguration>`;
    assert.equal((await direct("", { query: "?encryption", method: "PUT", body })).status, 200);
    const client = Client.fromEnv(variables);
    for (const bytes of [noise(0), noise(9), noise(9 << 20)]) {
      const { etag } = await client.write(at("f"), bytes);
      if (rule.includes("kms")) assert.notEqual(etag, hash("md5", bytes, "hex"));
      await client.copy(at("f"), at("copy"));
      for (const key of ["f", "copy"]) assert.ok(bytes.equals(await client.read(at(key))), key);
    }
  }
});

test("on MinIO, a blob under KMS is held to its CRC", needs("MinIO"), async (t) => {
  const bucket = await makeBucket("MINIO");
  await bucket.put("down-1", DIGITS, { ...KMS, "x-amz-checksum-crc32": crcOf(DIGITS) });
  const { variables } = await behindFront(t, bucket, damaging());
  assert.equal(await Client.fromEnv(variables).readText(bucket.at("down-1")), DIGITS);
});

for (const server of ["SEAWEEDFS", "MOTO", "MINIO", "GARAGE"]) {
  test(`on ${server}, a checksum of parts is not taken for the blob's`, needs(server), async () => {
    const { variables, direct, at } = await makeBucket(server);
    const headers = { "x-amz-checksum-algorithm": "CRC32" };
    const begun = await direct("f", { query: "?uploads", method: "POST", headers });
    const query = `?uploadId=${/<UploadId>(.*?)</.exec(await begun.text())[1]}`;
    const crc = { "x-amz-checksum-crc32": crcOf(DIGITS) };
    await direct("f", {
      query: `${query}&partNumber=1`,
      method: "PUT",
      body: DIGITS,
      headers: crc,
    });
    const body = `<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>"${MD5}"</ETag>
      <ChecksumCRC32>${crcOf(DIGITS)}</ChecksumCRC32></Part></CompleteMultipartUpload>`;
    assert.equal((await direct("f", { query, method: "POST", body })).status, 200);
    const client = Client.fromEnv(variables);
    await client.copy(at("f"), at("copy"));
    for (const key of ["f", "copy"]) assert.equal(await client.readText(at(key)), DIGITS, key);
  });
}

test("an R2 binding's bytes are checked in both directions", async (t) => {
  const origin = await startWithR2(t, inPackage("tests/workers/damaged-r2.js"));
  assert.deepEqual(await (await fetch(origin)).json(), {
    "one damaged put": "intact",
    "one damaged get": "intact",
    "every get damaged": "corrupt",
    "a damaged part": "corrupt",
  });
});

test("a store of one's own can name a checksum, and its md5 is only a hint", async () => {
  const read = (more) => {
    const bytes = { blob: { key: "f", size: 7, md5: MD5 }, body: Buffer.from("damaged"), ...more };
    const store = ownStore((name) => (name === "read" ? bytes : undefined));
    return new Client({ stores: { s3: store } }).readText(FILE);
  };
  assert.equal(await read({}), "damaged");
  await fails(read({ checksum: { algorithm: "md5", value: MD5 } }), "corrupt");
  await fails(read({ checksum: { algorithm: "md4", value: MD5 } }), "unsupported");
});
