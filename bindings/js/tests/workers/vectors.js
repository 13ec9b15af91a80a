import { answers } from "../support/answers.js";

export default {
  fetch: async (request) => Response.json(answers(await request.json())),
};
