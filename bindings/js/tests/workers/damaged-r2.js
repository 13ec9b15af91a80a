// Writes and reads a blob through an R2 binding whose bytes are damaged, and says how each try ended.

import { Client, R2Store } from "blob-path/io";

/** The binding, with a bit flipped in the first bodies of one of its methods. */
function damaged(R2, method, times) {
  const flip = (name, bytes) => (name === method && times-- > 0 ? bytes.with(0, 1) : bytes);
  return {
    head: (key) => R2.head(key),
    put: (key, bytes, options) => R2.put(key, flip("put", bytes), options),
    async get(key, options) {
      const object = await R2.get(key, options);
      const { size, etag, uploaded, checksums } = object;
      return { key, size, etag, uploaded, checksums, body: flip("get", await object.bytes()) };
    },
    async createMultipartUpload(key, options) {
      const upload = await R2.createMultipartUpload(key, options);
      return {
        uploadPart: (number, bytes) => upload.uploadPart(number, flip("uploadPart", bytes)),
        complete: (parts) => upload.complete(parts),
        abort: () => upload.abort(),
      };
    },
  };
}

async function roundTrip(binding, size) {
  const client = new Client({ stores: { "s3://r2": new R2Store(binding) } });
  try {
    await client.write("s3://r2/f", new Uint8Array(size));
    return (await client.read("s3://r2/f")).includes(1) ? "damaged" : "intact";
  } catch (error) {
    return error.kind;
  }
}

export default {
  async fetch(_, { R2 }) {
    return Response.json({
      "one damaged put": await roundTrip(damaged(R2, "put", 1), 9),
      "one damaged get": await roundTrip(damaged(R2, "get", 1), 9),
      "every get damaged": await roundTrip(damaged(R2, "get", Infinity), 9),
      "a damaged part": await roundTrip(damaged(R2, "uploadPart", 1), 9 << 20),
    });
  },
};
