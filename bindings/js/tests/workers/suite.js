// Runs one case of the suite, on the R2 binding or on the S3 bucket that the variables name.

import { Client, R2Store } from "blob-path/io";
import "blob-path/io/s3";
import { outcomeOf } from "../io/suite.js";

export default {
  async fetch(request, { R2 }) {
    const { name, root, variables, can } = await request.json();
    const client = Client.fromEnv(variables ?? {}, { stores: { "s3://r2": new R2Store(R2) } });
    return new Response(await outcomeOf(name, client, client.parse(root), can));
  },
};
