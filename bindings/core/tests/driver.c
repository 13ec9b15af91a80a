// Answers the tests' requests through blob_path.c, with one instance for all of them.
//
// A request is a list of strings: their count, and then each one's size and bytes. Numbers are 32
// bits, in the machine's order. An answer is a line of JSON.
//
//   parse TEXT [NAME VALUE]...   deserialise JSON   join BASE TEXT   memory
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "blob_path.h"

enum { MAX_DEFAULTS = 4 };

static void require(bool condition, const char *problem) {
  if (condition) return;
  fprintf(stderr, "driver: %s\n", problem);
  exit(1);
}

static bool read_request(Texts *request) {
  uint32_t count, size;
  if (fread(&count, sizeof count, 1, stdin) != 1) return false;
  *request = (Texts){calloc(count, sizeof(Text)), count};
  require(count && request->items, "the request is empty or too large");
  for (uint32_t i = 0; i < count; i++) {
    require(fread(&size, sizeof size, 1, stdin) == 1, "the request lacks a size");
    char *bytes = calloc((size_t)size + 1, 1);
    require(bytes && fread(bytes, 1, size, stdin) == size, "the request lacks a string");
    request->items[i] = (Text){bytes, size};
  }
  return true;
}

static void print_string(Text text) {
  if (!text.bytes) {
    printf("null");
    return;
  }
  putchar('"');
  for (size_t i = 0; i < text.size; i++) {
    unsigned char byte = (unsigned char)text.bytes[i];
    if (byte < ' ' || byte == '"' || byte == '\\') printf("\\u%04x", byte);
    else putchar(byte);
  }
  putchar('"');
}

// Prints a member that follows another, and frees its value.
static void print_member(const char *name, Text value) {
  printf(",\"%s\":", name);
  print_string(value);
  text_free(value);
}

static void print_list(const char *name, Texts texts) {
  printf(",\"%s\":[", name);
  for (size_t i = 0; i < texts.count; i++) {
    if (i) putchar(',');
    print_string(texts.items[i]);
  }
  putchar(']');
}

// Opens an object with the path's record and URI. The record is JSON already.
static void open_path(Instance *wasm, Path path) {
  Text record, uri;
  Error error;
  require(path_serialise(wasm, path, &record, &error), "a path has no record");
  require(path_uri(wasm, path, &uri, &error), "a path has no URI");
  printf("{\"record\":%s", record.bytes);
  text_free(record);
  print_member("uri", uri);
}

static void print_path(Instance *wasm, Path path) {
  open_path(wasm, path);
  print_list("fields", path.fields);
  printf(",\"key\":");
  print_string(path.key);
  print_member("name", key_name(wasm, path.key));
  print_member("stem", key_stem(wasm, path.key));
  print_member("suffix", key_suffix(wasm, path.key));
  Texts suffixes = key_suffixes(wasm, path.key);
  print_list("suffixes", suffixes);
  texts_free(suffixes);

  Path parent = {path.kind, path.fields, key_parent(wasm, path.key)};
  printf(",\"parent\":");
  open_path(wasm, parent);
  text_free(parent.key);
  puts("}}");
}

static void print_error(Error error) {
  printf("{\"error\":\"%s\"", error.kind);
  print_member("message", error.message);
  print_member("path", error.path);
  print_member("code", error.code);
  print_member("hint", error.hint);
  puts("}");
}

static bool make_path(Instance *wasm, Texts request, Path *path, Error *error) {
  const Text *words = request.items;
  if (!strcmp(words[0].bytes, "deserialise") && request.count == 2) {
    return path_deserialise(wasm, words[1], path, error);
  }
  if (!strcmp(words[0].bytes, "join") && request.count == 3) {
    Path base;
    if (!path_parse(wasm, words[1], NULL, 0, &base, error)) return false;
    bool ok = path_join(wasm, base, words[2], path, error);
    path_free(base);
    return ok;
  }
  require(!strcmp(words[0].bytes, "parse") && request.count % 2 == 0, "the request is unknown");
  Pair defaults[MAX_DEFAULTS];
  size_t count = request.count / 2 - 1;
  require(count <= MAX_DEFAULTS, "the request has too many defaults");
  for (size_t i = 0; i < count; i++) defaults[i] = (Pair){words[2 + 2 * i], words[3 + 2 * i]};
  return path_parse(wasm, words[1], defaults, count, path, error);
}

int main(void) {
  Instance *wasm = instance_new();
  for (Texts request; read_request(&request); texts_free(request)) {
    Path path;
    Error error;
    if (!strcmp(request.items[0].bytes, "memory")) {
      printf("{\"bytes\":%zu}\n", instance_memory_size(wasm));
    } else if (make_path(wasm, request, &path, &error)) {
      print_path(wasm, path);
      path_free(path);
    } else {
      print_error(error);
    }
    fflush(stdout);
  }
  instance_free(wasm);
}
