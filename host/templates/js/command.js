// Copies each file of one folder to another, in capitals.

import { getArguments } from "wasi:cli/environment@0.2.10";

import * as blob from "./blob.js";

function shout(source, destination) {
  for (const name of blob.list(source)) {
    const text = new TextDecoder().decode(blob.read(blob.join(source, name)));
    blob.write(blob.join(destination, name), text.toUpperCase());
  }
}

export const run = {
  run() {
    try {
      const [, source, destination] = getArguments();
      if (destination === undefined) throw new Error("the arguments are SOURCE DESTINATION");
      shout(source, destination);
    } catch (error) {
      console.error(error.payload ? `${error.payload.path}: ${error.payload.message}` : `${error}`);
      // An `Error` would be a trap, and any other value is a plain failure.
      throw "failed";
    }
  },
};
