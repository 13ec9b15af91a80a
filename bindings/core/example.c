// Makes a path, prints it as a URI and as a record, and shows an error.
#include <stdio.h>

#include "blob_path.h"

static int report(Error error) {
  printf("%s: %s\n", error.kind, error.message.bytes);
  error_free(error);
  return 1;
}

int main(void) {
  Instance *wasm = instance_new();
  Pair region = {TEXT("region"), TEXT("eu-west-1")};
  Path folder, file, wrong;
  Text uri, record;
  Error error;

  if (!path_parse(wasm, TEXT("s3://acme/reports"), &region, 1, &folder, &error) ||
      !path_join(wasm, folder, TEXT("café.csv"), &file, &error) ||
      !path_uri(wasm, file, &uri, &error) ||
      !path_serialise(wasm, file, &record, &error)) {
    return report(error);
  }
  printf("%s\n%s\n", uri.bytes, record.bytes);

  if (path_parse(wasm, TEXT("local://../secret"), NULL, 0, &wrong, &error)) path_free(wrong);
  else report(error);

  text_free(record);
  text_free(uri);
  path_free(file);
  path_free(folder);
  instance_free(wasm);
}
