// The one suite, on every store and in every runtime.

import assert from "node:assert/strict";
import { test } from "node:test";
import { behindFront, damaging } from "../support/front.js";
import { inPackage, needs } from "../support/places.js";
import { runIn, RUNTIMES, startWithR2 } from "../support/runtimes.js";
import { PLACES } from "../support/stores.js";
import { DAMAGE } from "./damage-suite.js";
import { CASES } from "./suite.js";

const places = {
  ...PLACES,
  R2: () => ({ root: "s3://r2", can: { attributes: true, dotParts: true } }),
};

/** The cases that a store cannot pass, and why. */
const SKIPPED = {
  Garage: {
    "of many writers that create one blob, one wins": "Garage ignores conditions",
    "a compressed blob is read as it is stored": "Garage names the encoding of every range",
  },
};

/** Gives a function from a case's name to its outcome. */
async function start(t, runtime, { root, variables, can }, names) {
  const place = { root, variables, can };
  if (runtime !== "workerd") {
    const args = ["tests/io/run-suite.js", JSON.stringify({ names, ...place })];
    const outcomes = JSON.parse(await runIn(runtime, args));
    return (name) => outcomes[name];
  }
  // The suite, and not the package, needs Node's assert and zlib.
  const flags = { compatibilityFlags: ["nodejs_compat"] };
  const origin = await startWithR2(t, inPackage("tests/workers/suite.js"), flags);
  return async (name) => {
    const body = JSON.stringify({ name, ...place });
    return (await fetch(origin, { method: "POST", body })).text();
  };
}

async function check(t, runtime, place, cases, skipped = {}) {
  const outcomeOf = await start(t, runtime, place, Object.keys(cases));
  for (const name of Object.keys(cases)) {
    await t.test(name, { skip: skipped[name] }, async () => {
      const outcome = await outcomeOf(name);
      assert.ok(outcome === "passed", outcome);
    });
  }
}

for (const runtime of [...RUNTIMES, "workerd"]) {
  const own = runtime === "workerd" ? ["R2"] : ["memory", "disk", "Azurite"];
  const more = runtime === "Node" ? ["MinIO", "Garage"] : [];
  for (const store of [...own, "SeaweedFS", "nginx", ...more]) {
    test(`${store} in ${runtime}`, needs(store), async (t) => {
      await check(t, runtime, await places[store](t), CASES, SKIPPED[store]);
    });
  }

  // moto checks nothing, so there only the client can notice.
  for (const store of ["moto", ...(runtime === "Node" ? ["SeaweedFS", "Azurite", ...more] : [])]) {
    test(`${store} in ${runtime}, with damage on the way`, needs(store), async (t) => {
      await check(t, runtime, await behindFront(t, await places[store](t), damaging()), DAMAGE);
    });
  }
}
