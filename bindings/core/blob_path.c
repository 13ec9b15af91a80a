// The calling code, which is the part to port. Each call writes its arguments into the module's
// memory, calls an export, copies the result out, and calls that export's post-return function.
#include "blob_path.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "paths.core.h"
#include "trap.h"

// wasm2c's names for `blob-path:core/INTERFACE@1.0.0#FUNCTION` and its post-return function.
#define CALL(interface, function) \
  Z_pathsZ_blobZ2DpathZ3AcoreZ2F##interface##Z401Z2E0Z2E0Z23##function
#define POST(interface, function) \
  Z_pathsZ_cabi_post_blobZ2DpathZ3AcoreZ2F##interface##Z401Z2E0Z2E0Z23##function

// The cases of `error-kind`, in the order of wit/types.wit.
static const char *const ERROR_KINDS[] = {
    "does-not-exist", "already-exists",   "precondition-failed", "permission-denied",
    "invalid-path",   "invalid-input",    "is-a-folder",         "not-a-folder",
    "unsupported",    "missing-variable", "limit-exceeded",      "unavailable",
    "corrupt",        "incomplete",       "cancelled",           "other",
};

// Instances

// Zeroed memory of the host's own. Running out of it ends the program.
static void *host_allocate(size_t count, size_t size) {
  void *block = calloc(count ? count : 1, size);
  if (!block) abort();
  return block;
}

// The handler that the runtime calls on a trap. A longer-lived host would make a new instance.
void blob_path_trap(wasm_rt_trap_t trap) {
  fprintf(stderr, "paths.core.wasm trapped: %s\n", wasm_rt_strerror(trap));
  abort();
}

Instance *instance_new(void) {
  wasm_rt_init();
  Z_paths_init_module();
  Instance *wasm = host_allocate(1, sizeof *wasm);
  Z_paths_instantiate(wasm);
  return wasm;
}

void instance_free(Instance *wasm) {
  Z_paths_free(wasm);
  free(wasm);
}

size_t instance_memory_size(Instance *wasm) { return Z_pathsZ_memory(wasm)->size; }

// A pointer into the module's memory. It is good until the next call, which may move the memory.
static uint8_t *memory(Instance *wasm, uint32_t at) { return Z_pathsZ_memory(wasm)->data + at; }

// Writing arguments

// A string or a list in the module's memory: its address, and its count of bytes or items.
typedef struct { uint32_t at, length; } Span;

// Space for an argument. The module frees it during the call that it is passed to.
static uint32_t allocate(Instance *wasm, uint32_t alignment, size_t size) {
  if (size > INT32_MAX) abort();
  return Z_pathsZ_cabi_realloc(wasm, 0, 0, alignment, (uint32_t)size);
}

static void write_u32(Instance *wasm, uint32_t at, uint32_t value) {
  for (int i = 0; i < 4; i++) memory(wasm, at)[i] = (uint8_t)(value >> 8 * i);
}

static Span write_text(Instance *wasm, Text text) {
  uint32_t at = allocate(wasm, 1, text.size);
  if (text.size) memcpy(memory(wasm, at), text.bytes, text.size);
  return (Span){at, (uint32_t)text.size};
}

// Writes a string, and puts its address and length in the 8 bytes of a list at `at`.
static void write_item(Instance *wasm, uint32_t at, Text text) {
  Span span = write_text(wasm, text);
  write_u32(wasm, at, span.at);
  write_u32(wasm, at + 4, span.length);
}

static Span write_texts(Instance *wasm, Texts texts) {
  Span list = {allocate(wasm, 4, 8 * texts.count), (uint32_t)texts.count};
  for (uint32_t i = 0; i < list.length; i++) write_item(wasm, list.at + 8 * i, texts.items[i]);
  return list;
}

static Span write_pairs(Instance *wasm, const Pair *pairs, size_t count) {
  Span list = {allocate(wasm, 4, 16 * count), (uint32_t)count};
  for (uint32_t i = 0; i < list.length; i++) {
    write_item(wasm, list.at + 16 * i, pairs[i].name);
    write_item(wasm, list.at + 16 * i + 8, pairs[i].value);
  }
  return list;
}

// A path in the module's memory, and the six arguments that pass it.
typedef struct { Span kind, fields, key; } PathSpans;
#define PATH_ARGUMENTS(p) \
  p.kind.at, p.kind.length, p.fields.at, p.fields.length, p.key.at, p.key.length

static PathSpans write_path(Instance *wasm, Path path) {
  return (PathSpans){write_text(wasm, path.kind), write_texts(wasm, path.fields),
                     write_text(wasm, path.key)};
}

// Reading results

static uint32_t read_u32(Instance *wasm, uint32_t at) {
  uint32_t value = 0;
  for (int i = 0; i < 4; i++) value |= (uint32_t)memory(wasm, at)[i] << 8 * i;
  return value;
}

static Text text_copy(const void *bytes, size_t size) {
  return (Text){memcpy(host_allocate(size + 1, 1), bytes, size), size};
}

static Text read_text(Instance *wasm, uint32_t at) {
  return text_copy(memory(wasm, read_u32(wasm, at)), read_u32(wasm, at + 4));
}

static Text read_option(Instance *wasm, uint32_t at) {
  return *memory(wasm, at) ? read_text(wasm, at + 4) : (Text){NULL, 0};
}

static Texts read_texts(Instance *wasm, uint32_t at) {
  uint32_t list = read_u32(wasm, at), count = read_u32(wasm, at + 4);
  Texts texts = {host_allocate(count, sizeof(Text)), count};
  for (uint32_t i = 0; i < count; i++) texts.items[i] = read_text(wasm, list + 8 * i);
  return texts;
}

static Path read_path(Instance *wasm, uint32_t at) {
  return (Path){read_text(wasm, at), read_texts(wasm, at + 8), read_text(wasm, at + 16)};
}

static Error read_error(Instance *wasm, uint32_t at) {
  return (Error){ERROR_KINDS[*memory(wasm, at)], read_text(wasm, at + 4),
                 read_option(wasm, at + 12), read_option(wasm, at + 24),
                 read_option(wasm, at + 36)};
}

// The `take_` functions copy a result out, and then have the module free it.
typedef void PostReturn(Instance *wasm, uint32_t result);

static bool take_path_result(Instance *wasm, uint32_t result, PostReturn *post, Path *out,
                             Error *error) {
  bool ok = *memory(wasm, result) == 0;
  if (ok) *out = read_path(wasm, result + 4);
  else *error = read_error(wasm, result + 4);
  post(wasm, result);
  return ok;
}

static bool take_text_result(Instance *wasm, uint32_t result, PostReturn *post, Text *out,
                             Error *error) {
  bool ok = *memory(wasm, result) == 0;
  if (ok) *out = read_text(wasm, result + 4);
  else *error = read_error(wasm, result + 4);
  post(wasm, result);
  return ok;
}

static Text take_text(Instance *wasm, uint32_t result, PostReturn *post) {
  Text text = read_text(wasm, result);
  post(wasm, result);
  return text;
}

// Checking text. The module trusts its caller to pass UTF-8. Most languages have this built in.

static bool is_utf8(Text text) {
  static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
  const uint8_t *bytes = (const uint8_t *)text.bytes;
  for (size_t i = 0; i < text.size;) {
    uint32_t point = bytes[i++];
    if (point < 0x80) continue;
    if (point < 0xC0 || point > 0xF4) return false;
    int following = point < 0xE0 ? 1 : point < 0xF0 ? 2 : 3;
    point &= 0x3Fu >> following;
    for (int n = 0; n < following; n++, i++) {
      if (i == text.size || (bytes[i] & 0xC0) != 0x80) return false;
      point = point << 6 | (bytes[i] & 0x3F);
    }
    bool surrogate = point >= 0xD800 && point <= 0xDFFF;
    if (point < least[following] || point > 0x10FFFF || surrogate) return false;
  }
  return true;
}

static bool check_utf8(Text text, Error *error) {
  if (is_utf8(text)) return true;
  Text message = TEXT("the text is not UTF-8");
  *error = (Error){.kind = "invalid-path", .message = text_copy(message.bytes, message.size)};
  return false;
}

// The calls

bool path_parse(Instance *wasm, Text text, const Pair *defaults, size_t count, Path *out,
                Error *error) {
  if (!check_utf8(text, error)) return false;
  for (size_t i = 0; i < count; i++) {
    if (!check_utf8(defaults[i].name, error) || !check_utf8(defaults[i].value, error)) return false;
  }
  Span in = write_text(wasm, text), pairs = write_pairs(wasm, defaults, count);
  uint32_t result = CALL(paths, parse)(wasm, in.at, in.length, pairs.at, pairs.length);
  return take_path_result(wasm, result, POST(paths, parse), out, error);
}

bool path_deserialise(Instance *wasm, Text json, Path *out, Error *error) {
  if (!check_utf8(json, error)) return false;
  Span in = write_text(wasm, json);
  uint32_t result = CALL(paths, deserialise)(wasm, in.at, in.length);
  return take_path_result(wasm, result, POST(paths, deserialise), out, error);
}

bool path_join(Instance *wasm, Path path, Text text, Path *out, Error *error) {
  if (!check_utf8(text, error)) return false;
  PathSpans base = write_path(wasm, path);
  Span in = write_text(wasm, text);
  uint32_t result = CALL(paths, join)(wasm, PATH_ARGUMENTS(base), in.at, in.length);
  return take_path_result(wasm, result, POST(paths, join), out, error);
}

bool path_serialise(Instance *wasm, Path path, Text *out, Error *error) {
  PathSpans in = write_path(wasm, path);
  uint32_t result = CALL(paths, serialise)(wasm, PATH_ARGUMENTS(in));
  return take_text_result(wasm, result, POST(paths, serialise), out, error);
}

bool path_uri(Instance *wasm, Path path, Text *out, Error *error) {
  PathSpans in = write_path(wasm, path);
  uint32_t result = CALL(paths, uri)(wasm, PATH_ARGUMENTS(in));
  return take_text_result(wasm, result, POST(paths, uri), out, error);
}

Text key_name(Instance *wasm, Text key) {
  Span in = write_text(wasm, key);
  return take_text(wasm, CALL(keys, name)(wasm, in.at, in.length), POST(keys, name));
}

Text key_stem(Instance *wasm, Text key) {
  Span in = write_text(wasm, key);
  return take_text(wasm, CALL(keys, stem)(wasm, in.at, in.length), POST(keys, stem));
}

Text key_suffix(Instance *wasm, Text key) {
  Span in = write_text(wasm, key);
  return take_text(wasm, CALL(keys, suffix)(wasm, in.at, in.length), POST(keys, suffix));
}

Text key_parent(Instance *wasm, Text key) {
  Span in = write_text(wasm, key);
  return take_text(wasm, CALL(keys, parent)(wasm, in.at, in.length), POST(keys, parent));
}

Texts key_suffixes(Instance *wasm, Text key) {
  Span in = write_text(wasm, key);
  uint32_t result = CALL(keys, suffixes)(wasm, in.at, in.length);
  Texts suffixes = read_texts(wasm, result);
  POST(keys, suffixes)(wasm, result);
  return suffixes;
}

// Freeing the host's copies

void text_free(Text text) { free((void *)text.bytes); }

void texts_free(Texts texts) {
  for (size_t i = 0; i < texts.count; i++) text_free(texts.items[i]);
  free(texts.items);
}

void path_free(Path path) {
  text_free(path.kind);
  texts_free(path.fields);
  text_free(path.key);
}

void error_free(Error error) {
  text_free(error.message);
  text_free(error.path);
  text_free(error.code);
  text_free(error.hint);
}
