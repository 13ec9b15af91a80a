// Running a tree operation: its progress, its cancelling and its report.

import type { Root } from "../../generated/io/blobs.js";
import { checkNotCancelled, IncompleteError } from "./errors.js";
import type { Call } from "./host/call.js";
import { enter } from "./host/pool.js";
import * as wit from "./host/wit.js";
import type { TreeOptions } from "./options.js";
import type { Report } from "./values.js";

type Answer = { tag: "ok"; val: wit.Summary } | { tag: "err"; val: wit.Error };

/** `operation` gives a summary, or a list with the answer for its one source. */
export async function runTree(
  call: Call,
  { onProgress }: TreeOptions,
  operation: (operations: Root["operations"]) => Promise<wit.Summary | Answer[]>,
): Promise<Report> {
  const thrownByCallback: unknown[] = [];
  call.onProgress = (progress) => {
    try {
      if (!call.request.signal.aborted) onProgress?.(progress);
    } catch (thrown) {
      thrownByCallback.push(thrown);
      call.scope.abort(thrown);
    }
  };
  try {
    const answers = await enter(call, ({ operations }) => operation(operations));
    const answer: Answer | undefined = Array.isArray(answers)
      ? answers[0]
      : { tag: "ok", val: answers };
    if (!answer) throw new Error("the component gave no answer");
    if (answer.tag === "err") throw wit.liftError(answer.val, call.lastError);
    if (thrownByCallback.length > 0) throw thrownByCallback[0];
    return toReport(call, answer.val);
  } catch (error) {
    if (thrownByCallback.length > 0) throw thrownByCallback[0];
    checkNotCancelled(call.request.signal);
    throw error;
  } finally {
    // Pages that were fetched ahead may still be under way.
    call.scope.abort();
  }
}

function toReport(call: Call, { report, skipped, warnings }: wit.Summary): Report {
  const counts = {
    copied: Number(report.copied),
    bytes: Number(report.bytes),
    deleted: Number(report.deleted),
    unchanged: Number(report.unchanged),
    skipped: Number(skipped),
    dropped: report.dropped,
    ...(warnings.length > 0 && { warnings }),
  };
  const failures = report.failures.map((failure) => wit.liftError(failure, call.lastError));
  if (failures.length > 0) throw new IncompleteError(failures, counts);
  return counts;
}
