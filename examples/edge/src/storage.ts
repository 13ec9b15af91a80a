// The `storage` interface of wit/storage.wit, over S3.

import { refuse } from "./failure.js";
import type { S3Client } from "./s3/client.js";
import { hasPrefix, listPage } from "./s3/list.js";
import { openReader, Reader, stat } from "./s3/read.js";
import { openWriter, Writer } from "./s3/write.js";
import type { Capabilities } from "./wit.js";

export function createStorage(s3: S3Client) {
  return {
    Reader,
    Writer,
    getCapabilities: (): Capabilities => ({}),
    stat: stat.bind(undefined, s3),
    hasPrefix: hasPrefix.bind(undefined, s3),
    listPage: listPage.bind(undefined, s3),
    openReader: openReader.bind(undefined, s3),
    openWriter: openWriter.bind(undefined, s3),

    copy: refuse("copying"),
    delete: refuse("deleting"),
    makeDir: refuse("folder markers"),
    getTags: refuse("tags"),
    setTags: refuse("tags"),
    getVersionExpiry: refuse("versions"),
    setVersionExpiry: refuse("versions"),
    presign: refuse("presigned URLs"),
  };
}
