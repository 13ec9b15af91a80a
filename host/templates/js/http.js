// Serves one folder: `GET /` lists it, `GET /NAME` reads a file and `PUT /NAME` writes one.

import * as blob from "./blob.js";

const FOLDER = "s3://acme/in/";
const STATUSES = { "does-not-exist": 404, "permission-denied": 403 };

async function answer(request) {
  const name = decodeURIComponent(new URL(request.url).pathname.slice(1));
  if (request.method === "GET") {
    return new Response(name ? blob.read(blob.join(FOLDER, name)) : blob.list(FOLDER).join("\n"));
  } else if (request.method === "PUT") {
    blob.write(blob.join(FOLDER, name), new Uint8Array(await request.arrayBuffer()));
    return new Response(null, { status: 204 });
  }
  return new Response(null, { status: 405 });
}

function refusal(error) {
  const { kind, message } = error.payload ?? error;
  return new Response(message, { status: STATUSES[kind] ?? 500 });
}

addEventListener("fetch", (event) => event.respondWith(answer(event.request).catch(refusal)));
