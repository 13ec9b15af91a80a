// A front for a real server, which records what passes and can interfere with it.

import { once } from "node:events";
import { request as send } from "node:http";
import { buffer } from "node:stream/consumers";
import { listen } from "./http.js";

const ADDRESS = /http:\/\/127\.0\.0\.1:\d+/;

async function forward(origin, { method, url, headers, body }) {
  const [reply] = await once(send(origin + url, { method, headers }).end(body), "response");
  return { status: reply.statusCode, headers: reply.headers, body: await buffer(reply) };
}

/**
 * The same place, reached through a front. `step(request, pass)` gives the reply, and `pass()` gets
 * the server's. Both are plain objects that it may change. `seen` has the requests.
 */
export async function behindFront(t, place, step = (_, pass) => pass()) {
  const text = JSON.stringify(place.variables);
  const [[origin], seen] = [ADDRESS.exec(text), []];
  const front = await listen(t, async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const request = { method, url, headers, body: await buffer(incoming).catch(() => undefined) };
    if (!request.body) return;
    seen.push(request);
    const reply = await step(request, () => forward(origin, request));
    outgoing.writeHead(reply.status, reply.headers).end(reply.body);
  });
  return { ...place, seen, variables: JSON.parse(text.replace(ADDRESS, front)) };
}

/** A step that gives every reply these headers. An undefined one is taken away. */
export const withHeaders = (changes) => async (_, pass) => {
  const reply = await pass();
  const headers = Object.entries({ ...reply.headers, ...changes });
  return { ...reply, headers: Object.fromEntries(headers.filter(([, it]) => it !== undefined)) };
};

/** A step that flips a bit in the first N bodies of a key with `up-N` or `down-N` in it. */
export function damaging() {
  const counts = new Map();
  const damage = (way, { url }, body) => {
    const [, key, times] = new RegExp(`^([^?]*${way}-(\\d+))`).exec(url) ?? [];
    const count = counts.get(key) ?? 0;
    if (!key || body.length === 0 || count >= times) return;
    counts.set(key, count + 1);
    body[body.length >> 1] ^= 1;
  };
  return async (request, pass) => {
    if (request.method === "PUT" && !request.url.includes("blocklist")) {
      damage("up", request, request.body);
    }
    const reply = await pass();
    if (request.method === "GET" && reply.status < 300) damage("down", request, reply.body);
    return reply;
  };
}
