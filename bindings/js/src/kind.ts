import { checkObject, checkInput, checkBoolean, wrongType } from "./arguments.js";
import { addKind, call } from "./component.js";

/** A payload field before the key. Its values are letters, digits, `.`, `_` and `-`. */
export interface Field {
  /** Its name in the record. */
  name: string;
  /** False for a field such as a region, which tells how to reach a blob and not which it is. */
  identifies: boolean;
  /** The implicit variable from which hosts that do I/O fill it. */
  variable?: string;
  /** Its value where a URI and the caller give none. */
  default?: string;
}

/** A kind of storage. */
export interface Kind {
  /** The record's `kind`. */
  name: string;
  /** The URI scheme, in lower case. */
  scheme: string;
  /** The payload fields before the key. */
  fields: Field[];
  /** The last payload field, which lists the key's parts. `key` unless given. */
  keyField: string;
  /**
   * What stands between `scheme://` and the key, with `{field}` for a value. Unless given, the
   * identifying fields with `@` between them.
   */
  authority: string;
  /** Whether a record means the same file on every machine. True unless given. */
  globallyUnique: boolean;
  /** Whether keys are file names under a root, so that `.`, `..` and empty parts are refused. */
  rooted: boolean;
}

/** A kind to register. A field identifies a blob, as a bucket does, unless it says otherwise. */
export interface KindDefinition extends Partial<Omit<Kind, "fields">> {
  name: string;
  scheme: string;
  fields?: readonly (Partial<Field> & { name: string })[];
}

function completeField(given: Partial<Field>): Field {
  checkObject(given, "a field");
  const field: Field = {
    name: checkInput(given.name, "a field's name"),
    identifies: checkBoolean(given.identifies ?? true, "identifies"),
  };
  for (const member of ["variable", "default"] as const) {
    if (given[member] !== undefined) field[member] = checkInput(given[member], member);
  }
  return field;
}

function completeKind(given: KindDefinition): Kind {
  checkObject(given, "the kind");
  const givenFields = given.fields ?? [];
  if (!Array.isArray(givenFields)) throw wrongType("fields", "an array", givenFields);
  const fields = Array.from(givenFields, completeField);
  const placeholders = fields.filter((field) => field.identifies).map((field) => `{${field.name}}`);
  return {
    name: checkInput(given.name, "the kind's name"),
    scheme: checkInput(given.scheme, "scheme"),
    fields,
    keyField: checkInput(given.keyField ?? "key", "keyField"),
    authority: checkInput(given.authority ?? placeholders.join("@"), "authority"),
    globallyUnique: checkBoolean(given.globallyUnique ?? true, "globallyUnique"),
    rooted: checkBoolean(given.rooted ?? false, "rooted"),
  };
}

/** The names of the built-in kinds, and the registry of all kinds. */
export const Kind = Object.freeze({
  S3: "blob-path-aws",
  AZURE: "blob-path-azure",
  GCS: "blob-path-gcs",
  LOCAL: "blob-path-local-relative",

  /**
   * Makes a kind known to this thread. It fails with `already-exists` if a different kind has the
   * name or the scheme.
   */
  register(definition: KindDefinition): void {
    addKind(completeKind(definition));
  },

  /** Every registered kind. */
  all(): Kind[] {
    return call(({ registry }) => registry.kinds());
  },
});
