// Has wasm2c's runtime call blob_path.c on a trap. By default it jumps to a target that is not set.
#include <wasm-rt.h>

#define WASM_RT_TRAP_HANDLER blob_path_trap
void blob_path_trap(wasm_rt_trap_t trap);
