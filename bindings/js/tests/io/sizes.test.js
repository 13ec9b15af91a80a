// A size that a store does not tell is found out another way, or is an error. It is never 0.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { Client, MemoryStore, R2Store } from "blob-path/io";
import { behindFront, withHeaders } from "../support/front.js";
import { fails } from "../support/io.js";
import { needs } from "../support/places.js";
import { runIn } from "../support/runtimes.js";
import { answer, scriptedS3 } from "../support/scripted.js";
import { ownStore, PLACES } from "../support/stores.js";

const TEXT = "text ".repeat(200);
const noLength = withHeaders({ "content-length": undefined });

/** A front that compresses every whole blob, whatever its client accepts. */
async function alwaysCompressing(request, pass) {
  const reply = await noLength(request, pass);
  if (request.method === "PUT" || reply.status !== 200) return reply;
  const headers = { ...reply.headers, "content-encoding": "gzip", etag: `W/${reply.headers.etag}` };
  return { status: 200, headers, body: gzipSync(reply.body) };
}

describe("a size", { concurrency: true }, () => {
  test("is found behind a front that tells no length, or always compresses", async (t) => {
    for (const step of [noLength, alwaysCompressing]) {
      const { root, variables } = await behindFront(t, await PLACES.moto(), step);
      const code = `import { Client } from "blob-path/io";
        const client = Client.fromEnv(${JSON.stringify(variables)});
        const found = [];
        for (const text of ["${TEXT}", ""]) {
          await client.write("${root}/a.txt", text);
          found.push((await client.stat("${root}/a.txt")).size, await client.readText("${root}/a.txt"));
        }
        console.log(JSON.stringify(found));`;
      for (const runtime of ["Node", "Bun"]) {
        const found = JSON.parse(await runIn(runtime, ["-e", code]));
        assert.deepEqual(found, [TEXT.length, TEXT, 0, ""], `${step.name} in ${runtime}`);
      }
    }
  });

  test("that S3 never tells is an error", async (t) => {
    const { client } = await scriptedS3(t, [(reply) => reply.writeHead(200).end("text")]);
    await fails(client.stat("s3://acme/f"), "other");
    await fails(client.read("s3://acme/f"), "other");
  });

  for (const size of ["", " ", "-1"]) {
    test(`of ${JSON.stringify(size)} in an S3 listing is an error`, async (t) => {
      const page = `<ListBucketResult><Contents><Key>d/a</Key><Size>${size}</Size></Contents></ListBucketResult>`;
      const { client } = await scriptedS3(t, [answer(200, page)]);
      await fails(Array.fromAsync(client.list("s3://acme/d/")), "unavailable");
    });
  }

  test("that Azure leaves out of a reply or a listing is an error", async (t) => {
    const { root, variables } = await behindFront(t, await PLACES.Azurite(), async (...given) => {
      const reply = await noLength(...given);
      return { ...reply, body: `${reply.body}`.replace(/<Content-Length>.*?Length>/g, "") };
    });
    const client = Client.fromEnv(variables);
    await client.write(`${root}/d/f`, TEXT);
    await fails(client.stat(`${root}/d/f`), "other");
    await fails(Array.fromAsync(client.list(`${root}/d/`)), "other");
  });

  test("that a store of one's own leaves blank in a listing is an error", async () => {
    const page = { entries: [{ key: "d/f", size: "" }] };
    const client = new Client({
      stores: { s3: ownStore((it) => (it === "list" ? page : undefined)) },
    });
    await fails(Array.fromAsync(client.list("s3://b/d/")), "other");
  });

  test("that a store of one's own gets wrong moves nothing", async () => {
    const sizes = [
      [null, "other"],
      [undefined, "other"],
      ["", "other"],
      [-1, "other"],
      [0, "corrupt"],
    ];
    for (const [size, kind] of sizes) {
      const bytes = { blob: { key: "f", size }, body: Buffer.from(TEXT) };
      const store = ownStore((name) => (name === "read" ? bytes : undefined));
      const client = new Client({ stores: { s3: store, gs: new MemoryStore() } });
      await client.write("s3://b/f", TEXT);
      await fails(client.move("s3://b/f", "gs://b/f"), kind);
      assert.equal(await client.exists("gs://b/f"), false);
    }
  });
});

test("a page of R2 that is cut short and has no cursor is not the end", async () => {
  const list = async () => ({ objects: [], delimitedPrefixes: ["d/e/"], truncated: true });
  const store = new R2Store({ list, head: async () => null, put() {}, createMultipartUpload() {} });
  const client = new Client({ stores: { "s3://b": store } });
  await fails(Array.fromAsync(client.list("s3://b/d/")), "other");
});

test("a refusal that a front has compressed keeps its code", needs("nginx"), async () => {
  const { variables } = await PLACES.nginx();
  const env = { ...variables, AWS_SECRET_ACCESS_KEY: "wrong" };
  const code = `import { Client } from "blob-path/io";
    console.log(await Client.fromEnv().read("s3://${variables.BUCKET}/f").catch((it) => it.code));`;
  for (const runtime of ["Node", "Bun"]) {
    assert.equal(await runIn(runtime, ["-e", code], { env }), "SignatureDoesNotMatch\n");
  }
});
