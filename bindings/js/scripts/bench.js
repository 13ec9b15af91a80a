// The benchmark's JavaScript jobs: `bench.js JOB COUNT`. Those that time themselves check their
// answers, and print their figures as JSON. The I/O jobs need bench-distant at AWS_ENDPOINT_URL.

import assert from "node:assert/strict";
import { posix } from "node:path";
import process from "node:process";
import { Writable } from "node:stream";
import { BlobPath } from "blob-path";

/** The two sides take turns this many times, after one turn each to warm up. */
const ROUNDS = 7;
const FILE = "tree/0000000.bin";

/** @type {(values: number[]) => number} */
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * The median CPU time of each side, in microseconds for each of `count` operations.
 * @type {(count: number, ...sides: (() => unknown)[]) => Promise<number[]>}
 */
async function compare(count, ...sides) {
  const times = sides.map(() => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [at, side] of sides.entries()) {
      const before = process.cpuUsage();
      await side();
      const { user, system } = process.cpuUsage(before);
      if (round > 0) times[at].push((user + system) / count);
    }
  }
  return times.map(median);
}

/** @type {() => Promise<import("blob-path/io").Client>} */
const connect = async () => (await import("blob-path/io")).Client.fromEnv();

/** @type {Record<string, (count: number) => Promise<Record<string, number> | void>>} */
const JOBS = {
  async paths(count) {
    const uris = Array.from({ length: count }, (_, n) => `s3://acme/data/${n % 97}/part-${n}.csv`);
    const ours = (uri) => BlobPath.parse(uri).parent.toString();
    const plain = (uri) => {
      const { protocol, host, pathname } = new URL(uri);
      return `${protocol}//${host}${posix.dirname(pathname)}`;
    };
    assert.deepEqual(uris.map(ours), uris.map(plain));
    const over = (parentOf) => () => assert.ok(uris.every((uri) => parentOf(uri).length > 0));
    const [path, url] = await compare(count, over(ours), over(plain));
    return { "one path,_us": path, "one URL,_us": url, "times the cost of URL": path / url };
  },

  async small(count) {
    const { AwsClient } = await import("aws4fetch");
    const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
    const signer = new AwsClient({ accessKeyId, secretAccessKey, service: "s3" });
    const [client, url] = [await connect(), `${process.env.AWS_ENDPOINT_URL}/flat-1-16k/${FILE}`];
    const ours = () => client.read(`s3://flat-1-16k/${FILE}`);
    const bare = async () => new Uint8Array(await (await signer.fetch(url)).arrayBuffer());
    assert.deepEqual(await ours(), await bare());
    const over = (read) => async () => {
      for (let n = 0; n < count; n++) assert.equal((await read()).length, 16 << 10);
    };
    const [read, fetched] = await compare(count, over(ours), over(bare));
    return {
      "CPU of one read,_us": read,
      "CPU of one signed fetch,_us": fetched,
      "times the CPU of fetch": read / fetched,
    };
  },

  /** Writes to standard output, where the harness checks the bytes. */
  async down(size) {
    const stream = await (await connect()).readStream(`s3://flat-1-${size}/${FILE}`);
    await stream.pipeTo(Writable.toWeb(process.stdout));
  },

  /** Sends standard input. The server checks the bytes. */
  async up() {
    await (await connect()).write(`s3://uploads/${FILE}`, process.stdin);
  },
};

const [job, count] = process.argv.slice(2);
const figures = await JOBS[job](Number(count));
if (figures) console.log(JSON.stringify(figures));
