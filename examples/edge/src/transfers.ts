// The `transfers` interface of wit/storage.wit. The component imports it, and all of it refuses.

import { refuse, unsupported } from "./failure.js";
import type { Job, Outcome } from "./wit.js";

const FEATURE = "copies, moves, trees and sync";

/** A queue that fails each job, since its constructor cannot return an error. */
class Queue {
  push(jobs: Job[]): Outcome[] {
    return jobs.map(({ id }) => ({
      id,
      written: { tag: "err", val: unsupported(FEATURE).payload },
    }));
  }

  drain(): Outcome[] {
    return [];
  }

  static forUpdates(): Queue {
    return new Queue();
  }
}

/** A journal that traps when it is made, since none of its functions can return an error. */
function Journal(): never {
  throw unsupported(FEATURE);
}

export const transfers = {
  Queue,
  Journal,
  resolve: refuse(FEATURE),
  localMd5: refuse(FEATURE),
  walk: refuse(FEATURE),
  sameContent: () => [],
  storageClass: () => undefined,
  undelete: () => undefined,
  beginPurge: () => undefined,
  listAhead: () => false,
  listAfter: refuse(FEATURE),
  // The bucket is no disk.
  getDiskTraits: () => ({}),
  getFileType: () => undefined,
  preserve: () => undefined,
};
