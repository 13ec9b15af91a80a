// Moves a blob off an R2 binding while it is written again, and gives the error and what is left.

import { Client, MemoryStore, R2Store } from "blob-path/io";

export default {
  async fetch(_, { R2 }) {
    let deletes = 0;
    const binding = {
      ...Object.fromEntries(["head", "get", "put", "list"].map((it) => [it, R2[it].bind(R2)])),
      createMultipartUpload() {},
      async delete(key) {
        if (deletes++ > 0) return R2.delete(key);
        await R2.put(key, "new");
        throw new Error("We encountered an internal error. (10001)");
      },
    };
    const client = new Client({
      stores: { "s3://r2": new R2Store(binding), gs: new MemoryStore() },
    });
    await client.write("s3://r2/f", "old");
    const kind = await client.move("s3://r2/f", "gs://b/f").catch((error) => error.kind);
    return Response.json([kind, await (await R2.get("f"))?.text()]);
  },
};
