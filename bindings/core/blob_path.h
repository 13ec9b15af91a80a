// Blob paths in C, through paths.core.wasm. docs/other-languages.md has the calling convention.
//
// Arguments are borrowed. What a function gives back is the caller's, to pass to its `_free`.
// A function that returns bool fills `*out` when it is true, and `*error` when it is false.
#ifndef BLOB_PATH_H
#define BLOB_PATH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// UTF-8 and its size, since a key may hold NUL. Text that is given back also ends with a NUL.
typedef struct { const char *bytes; size_t size; } Text;
#define TEXT(literal) ((Text){"" literal, sizeof(literal) - 1})

typedef struct { Text *items; size_t count; } Texts;
typedef struct { Text name, value; } Pair;

// The records `path` and `error` of wit/types.wit. An absent option has null `bytes`.
typedef struct { Text kind; Texts fields; Text key; } Path;
typedef struct { const char *kind; Text message, path, code, hint; } Error;

// One instance of the module.
typedef struct Z_paths_instance_t Instance;

Instance *instance_new(void);
void instance_free(Instance *wasm);
size_t instance_memory_size(Instance *wasm);

// Functions of the interface `paths` in wit/paths.wit.
bool path_parse(Instance *wasm, Text text, const Pair *defaults, size_t count, Path *out,
                Error *error);
bool path_deserialise(Instance *wasm, Text json, Path *out, Error *error);
bool path_join(Instance *wasm, Path path, Text text, Path *out, Error *error);
bool path_serialise(Instance *wasm, Path path, Text *out, Error *error);
bool path_uri(Instance *wasm, Path path, Text *out, Error *error);

// Functions of the interface `keys`. The key must be a path's, and so valid UTF-8.
Text key_name(Instance *wasm, Text key);
Text key_stem(Instance *wasm, Text key);
Text key_suffix(Instance *wasm, Text key);
Text key_parent(Instance *wasm, Text key);
Texts key_suffixes(Instance *wasm, Text key);

void text_free(Text text);
void texts_free(Texts texts);
void path_free(Path path);
void error_free(Error error);

#endif
