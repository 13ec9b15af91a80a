# Sourced by `build` and `lint` at the repository's root: translates the module to C in `$out`.
out=target/core
scripts/apt-install wasm2c wabt
# Each version of wasm2c may name exports in its own way.
if [[ $(wasm2c --version) != 1.0.32 ]]; then
  echo "the C example is written for wasm2c 1.0.32, from Debian 12's package wabt" >&2
  command -v wasm2c >/dev/null || exit 1
fi
mkdir -p "$out"
wasm2c --module-name paths bindings/core/paths.core.wasm -o "$out/paths.core.c"
