// Runs the suite at the place in its argument, and prints each case's outcome as JSON.

import process from "node:process";
import { Client, MemoryStore } from "blob-path/io";
import { CASES, outcomeOf } from "./suite.js";

const { root, variables = {}, can } = JSON.parse(process.argv[2]);
const client = Client.fromEnv(variables, { stores: { gs: new MemoryStore() } });
const outcomes = {};
for (const name of Object.keys(CASES)) {
  outcomes[name] = await outcomeOf(name, client, client.parse(root), can);
}
console.log(JSON.stringify(outcomes));
