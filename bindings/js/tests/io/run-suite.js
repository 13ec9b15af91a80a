// Runs the cases that its argument names at its place, and prints each outcome as JSON.

import process from "node:process";
import { Client, MemoryStore } from "blob-path/io";
import { outcomeOf } from "./suite.js";

const { names, root, variables = {}, can } = JSON.parse(process.argv[2]);
const client = Client.fromEnv(variables, { stores: { gs: new MemoryStore() } });
const outcomes = {};
for (const name of names) {
  outcomes[name] = await outcomeOf(name, client, client.parse(root), can);
}
console.log(JSON.stringify(outcomes));
