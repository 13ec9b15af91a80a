import { readRows } from "../support/rows.js";

export default {
  fetch: async (request) => Response.json(await readRows(...(await request.json()))),
};
