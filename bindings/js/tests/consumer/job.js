// The main job, as a user would write it. It gives the record of the blob that it has made.

import { Client } from "blob-path/io";
import "blob-path/io/s3";

export async function job(env, runtime) {
  const client = Client.fromEnv(env);
  const draft = client.parse(`s3://${env.BUCKET}/${runtime}/draft #1/ü.txt`);
  await client.write(draft, `made in ${runtime}`, { createOnly: true });
  const final = draft.parent.parent.join("final");
  await client.moveTree(draft.parent, final);
  const [{ path }] = await Array.fromAsync(client.list(final, { glob: "*.txt" }));
  return { record: path, text: await client.readText(path) };
}

export default { fetch: async (_, env) => Response.json(await job(env, "workerd")) };
