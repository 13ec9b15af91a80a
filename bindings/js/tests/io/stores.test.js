// The one suite, on every store and in every runtime.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inPackage } from "../support/places.js";
import { runIn, RUNTIMES, startWithR2 } from "../support/runtimes.js";
import { PLACES } from "../support/stores.js";
import { CASES } from "./suite.js";

async function report(t, outcomeOf) {
  for (const name of Object.keys(CASES)) {
    await t.test(name, async () => {
      const outcome = await outcomeOf(name);
      assert.ok(outcome === "passed", outcome);
    });
  }
}

for (const runtime of RUNTIMES) {
  for (const store of ["memory", "disk", "SeaweedFS", "Azurite"]) {
    test(`${store} in ${runtime}`, async (t) => {
      const place = JSON.stringify(await PLACES[store](t));
      const outcomes = JSON.parse(await runIn(runtime, ["tests/io/run-suite.js", place]));
      await report(t, (name) => outcomes[name]);
    });
  }
}

const WORKER_PLACES = {
  R2: () => ({ root: "s3://r2", can: { attributes: true, dotParts: true } }),
  SeaweedFS: PLACES.SeaweedFS,
};

for (const [store, makePlace] of Object.entries(WORKER_PLACES)) {
  test(`${store} in workerd`, async (t) => {
    // The suite, and not the package, needs Node's assert and zlib.
    const flags = { compatibilityFlags: ["nodejs_compat"] };
    const origin = await startWithR2(t, inPackage("tests/workers/suite.js"), flags);
    const place = await makePlace();
    await report(t, async (name) => {
      const body = JSON.stringify({ name, ...place });
      return (await fetch(origin, { method: "POST", body })).text();
    });
  });
}
