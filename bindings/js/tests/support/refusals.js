import assert from "node:assert/strict";

/** Checks an answer of the edge example, and gives its error. */
export async function assertRefused(pending, status, kind) {
  const response = await pending;
  const body = await response.text();
  assert.equal(response.status, status, `${response.status} for ${response.url}: ${body}`);
  const { error } = JSON.parse(body);
  assert.equal(error.kind, kind, body);
  return error;
}
