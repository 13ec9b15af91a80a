;; A WASI preview 1 program. With /in and /out mounted, it copies /in/a.txt to /out/d/b.txt by way
;; of a temporary name, appends to that, removes /out/old.txt, and prints what it read.
;; Descriptor 3 is the one preopened folder, `/`.
(module
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_close" (func $close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory" (func $mkdir (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_unlink_file" (func $unlink (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_rename"
    (func $rename (param i32 i32 i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1)
  ;; 0: a result. 8: an iovec. 1024: the file's bytes.
  (data (i32.const 8) "\00\04\00\00\00\04\00\00")
  (data (i32.const 100) "in/a.txt")
  (data (i32.const 120) "out/b.tmp")
  (data (i32.const 140) "out/d/b.txt")
  (data (i32.const 160) "out/old.txt")

  (func $ok (param i32) (if (local.get 0) (then unreachable)))

  (func $open (param $at i32) (param $size i32) (param $oflags i32) (param $rights i64) (param $flags i32)
    (result i32)
    (call $ok (call $path_open (i32.const 3) (i32.const 0) (local.get $at) (local.get $size)
      (local.get $oflags) (local.get $rights) (i64.const 0) (local.get $flags) (i32.const 0)))
    (i32.load (i32.const 0)))

  (func $write (param $fd i32)
    (call $ok (call $fd_write (local.get $fd) (i32.const 8) (i32.const 1) (i32.const 0)))
    (call $ok (call $close (local.get $fd))))

  (func (export "_start")
    (call $ok (call $read
      (call $open (i32.const 100) (i32.const 8) (i32.const 0) (i64.const 2) (i32.const 0))
      (i32.const 8) (i32.const 1) (i32.const 12)))
    (call $write (call $open (i32.const 120) (i32.const 9) (i32.const 9) (i64.const 64) (i32.const 0)))
    (call $ok (call $mkdir (i32.const 3) (i32.const 140) (i32.const 5)))
    (call $ok (call $rename (i32.const 3) (i32.const 120) (i32.const 9)
      (i32.const 3) (i32.const 140) (i32.const 11)))
    (call $write (call $open (i32.const 140) (i32.const 11) (i32.const 0) (i64.const 64) (i32.const 1)))
    (call $ok (call $unlink (i32.const 3) (i32.const 160) (i32.const 11)))
    (call $write (i32.const 1))))
