// The cases for a store behind a front that damages the first N bodies of the key `up-N` or `down-N`.

import assert from "node:assert/strict";
import { fails, noise } from "../support/io.js";

const SMALL = noise(100_000);

export const DAMAGE = {
  async "a damaged download is fetched again"({ client, at }) {
    await client.write(at("down-2"), SMALL);
    assert.ok(SMALL.equals(await client.read(at("down-2"))));

    await client.write(at("copied/down-2"), SMALL);
    await client.copy(at("copied/down-2"), at("copy"), { createOnly: true });
    assert.ok(SMALL.equals(await client.read(at("copy"))));
  },

  async "a download that stays damaged is corrupt, and a move keeps it"({ client, at }) {
    const path = at("down-99");
    await client.write(path, SMALL);
    assert.equal((await fails(client.read(path), "corrupt")).path, path.toString());
    await fails(client.read(path, { length: SMALL.length + 1 }), "corrupt");
    await fails(client.move(path, at("moved"), { createOnly: true }), "corrupt");
    assert.deepEqual([await client.exists(path), await client.exists(at("moved"))], [true, false]);
  },

  async "a stream of a damaged download never gives all its bytes"({ client, at }) {
    await client.write(at("down-1"), SMALL);
    let count = 0;
    await fails(async () => {
      for await (const chunk of await client.readStream(at("down-1"))) count += chunk.length;
    }, "corrupt");
    assert.ok(count < SMALL.length);
  },

  async "a damaged upload is sent again, also under a condition"({ client, at }) {
    const { etag } = await client.write(at("replaced/up-1"), "");
    const writes = { plain: {}, new: { createOnly: true }, replaced: { ifMatch: etag } };
    for (const [name, options] of Object.entries(writes)) {
      await client.write(at(`${name}/up-1`), SMALL, options);
      assert.ok(SMALL.equals(await client.read(at(`${name}/up-1`))), name);
    }
  },

  async "a damaged part is sent again"({ client, at }) {
    const bytes = noise(9 << 20);
    await client.write(at("up-2"), bytes);
    assert.ok(bytes.equals(await client.read(at("up-2"))));
  },
};
