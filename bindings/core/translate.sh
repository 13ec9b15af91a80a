# Sourced by `build` and `lint` at the repository's root: translates the module to C in `$out`.
out=target/core
if [[ $EUID -eq 0 ]] && ! command -v wasm2c >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends wabt >/dev/null
fi
# Each version of wasm2c may name exports in its own way.
if [[ $(wasm2c --version) != 1.0.32 ]]; then
  echo "the C example is written for wasm2c 1.0.32, from Debian 12's package wabt" >&2
  command -v wasm2c >/dev/null || exit 1
fi
mkdir -p "$out"
wasm2c --module-name paths bindings/core/paths.core.wasm -o "$out/paths.core.c"
