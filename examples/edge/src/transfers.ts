// The `transfers` interface of wit/storage.wit. The component imports it, and all of it refuses.

import { refuse, unsupported } from "./failure.js";
import type { Job, Outcome } from "./wit.js";

const WHAT = "copies, moves, trees and sync";

/** A constructor cannot return an error, so each job fails instead. */
class Queue {
  push(jobs: Job[]): Outcome[] {
    return jobs.map(({ id }) => ({ id, written: { tag: "err", val: unsupported(WHAT).payload } }));
  }

  drain(): Outcome[] {
    return [];
  }

  static forUpdates(): Queue {
    return new Queue();
  }
}

/** Nothing in a journal can return an error, so this one stops the instance. */
function Journal(): never {
  throw unsupported(WHAT);
}

export const transfers = {
  Queue,
  Journal,
  resolve: refuse(WHAT),
  localMd5: refuse(WHAT),
  walk: refuse(WHAT),
  // The bucket is no disk.
  getDiskTraits: () => ({}),
  getFileType: () => undefined,
  preserve: () => undefined,
};
