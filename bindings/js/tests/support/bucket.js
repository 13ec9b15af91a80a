import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { AwsClient } from "aws4fetch";
import { BlobPath } from "blob-path";
import { required } from "./places.js";

/** A new bucket on a test server, with a client that owes nothing to the code under test. */
export async function makeBucket(server = "SEAWEEDFS") {
  const [id, secret] =
    server === "GARAGE"
      ? required("BLOB_PATH_TEST_GARAGE_KEYS").split(":")
      : [required("AWS_ACCESS_KEY_ID"), required("AWS_SECRET_ACCESS_KEY")];
  const variables = {
    BUCKET: `js-${randomUUID()}`,
    AWS_ENDPOINT_URL: required(`BLOB_PATH_TEST_${server}`),
    AWS_ACCESS_KEY_ID: id,
    AWS_SECRET_ACCESS_KEY: secret,
  };
  const client = new AwsClient({
    accessKeyId: variables.AWS_ACCESS_KEY_ID,
    secretAccessKey: variables.AWS_SECRET_ACCESS_KEY,
    service: "s3",
    region: "us-east-1",
  });
  const direct = (key, { query = "", ...init } = {}) => {
    const escaped = key.split("/").map(encodeURIComponent).join("/");
    return client.fetch(
      `${variables.AWS_ENDPOINT_URL}/${variables.BUCKET}/${escaped}${query}`,
      init,
    );
  };
  const put = async (key, body, headers) => {
    const response = await direct(key, { method: "PUT", body, headers });
    assert.equal(response.status, 200, await response.text());
  };
  await put("");
  return {
    variables,
    direct,
    put,
    text: async (key) => (await direct(key)).text(),
    at: (key) => BlobPath.s3(variables.BUCKET, "us-east-1", key),
  };
}
