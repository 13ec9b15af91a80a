// `#hashes` in workerd, which has them all itself and compiles no WebAssembly at run time.

import type { Algorithm, Hash } from "./types.js";

interface WorkerCrypto {
  DigestStream: new (name: string) => WritableStream<Uint8Array> & { digest: Promise<ArrayBuffer> };
}

export function beginHash(algorithm: Algorithm): Promise<Hash> {
  const { DigestStream } = crypto as unknown as WorkerCrypto;
  const stream = new DigestStream(algorithm.replace("sha", "sha-"));
  const writer = stream.getWriter();
  return Promise.resolve({
    update: (chunk) => writer.write(chunk),
    digest: () => writer.close().then(async () => new Uint8Array(await stream.digest)),
  });
}
