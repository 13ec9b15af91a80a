import process from "node:process";
import { readRows } from "../support/rows.js";

console.log(JSON.stringify(await readRows(...process.argv.slice(2))));
