//! A command for the tests and the benchmark, which knows only `wasi:filesystem`.
//!
//! Each argument is one call, as words: `open 0 m/a rwc`. A number after the name is the slot of an
//! open file, and paths are relative to the last preopened folder. Each call prints one line, which is
//! its answer or its errno. In a call that has a tab, tabs separate the words, so a name may hold
//! spaces. After the argument `strict`, the first errno ends the program with a failure.

use std::collections::HashMap;
use std::io::Write;
use std::mem::forget;

use wasip2::cli::{environment, stdin, stdout};
use wasip2::filesystem::preopens;
use wasip2::filesystem::types::{
    self, Descriptor, DescriptorFlags, DescriptorStat, DescriptorType, ErrorCode, OpenFlags,
    PathFlags,
};
use wasip2::io::streams::{OutputStream, StreamError};

type Answer<T = String> = Result<T, ErrorCode>;

const NO_LINKS: PathFlags = PathFlags::empty();

fn errno(error: StreamError) -> ErrorCode {
    match error {
        StreamError::LastOperationFailed(cause) => types::filesystem_error_code(&cause).unwrap(),
        StreamError::Closed => ErrorCode::Pipe,
    }
}

fn number(word: &str) -> u64 {
    word.parse().unwrap()
}

/// The bytes that a word stands for: itself or, as in `x*9`, its text repeated.
fn bytes(word: &str) -> Vec<u8> {
    let (text, count) = word.split_once('*').unwrap_or((word, "1"));
    text.repeat(number(count) as usize).into()
}

/// Short content as it is, and other content as its length and a hash.
fn shown(content: &[u8]) -> String {
    if content.len() <= 20 {
        return content.escape_ascii().to_string();
    }
    let hash =
        content.iter().fold(0_u32, |hash, byte| hash.wrapping_mul(31).wrapping_add((*byte).into()));
    format!("{} bytes #{hash}", content.len())
}

fn status(stat: DescriptorStat) -> String {
    if stat.type_ == DescriptorType::Directory { "folder".into() } else { stat.size.to_string() }
}

fn open(root: &Descriptor, path: &str, letters: &str) -> Answer<Descriptor> {
    let (mut how, mut flags) = (OpenFlags::empty(), DescriptorFlags::empty());
    for letter in letters.chars() {
        match letter {
            'r' => flags |= DescriptorFlags::READ,
            'w' => flags |= DescriptorFlags::WRITE,
            'c' => how |= OpenFlags::CREATE,
            'x' => how |= OpenFlags::EXCLUSIVE,
            't' => how |= OpenFlags::TRUNCATE,
            _ => how |= OpenFlags::DIRECTORY,
        }
    }
    root.open_at(NO_LINKS, path, how, flags)
}

/// Reads through a stream, by blocking calls or by polling, and hands on each chunk.
fn read(
    file: &Descriptor,
    offset: u64,
    mut most: u64,
    polls: bool,
    mut take: impl FnMut(&[u8]),
) -> Answer<()> {
    let stream = file.read_via_stream(offset)?;
    while most > 0 {
        let wanted = most.min(64 << 10);
        if polls {
            stream.subscribe().block();
        }
        match if polls { stream.read(wanted) } else { stream.blocking_read(wanted) } {
            Ok(chunk) => {
                most -= chunk.len() as u64;
                take(&chunk);
            }
            Err(StreamError::Closed) => break,
            Err(error) => return Err(errno(error)),
        }
    }
    Ok(())
}

fn write(stream: &OutputStream, mut content: &[u8], polls: bool) -> Answer<()> {
    let mut send = || {
        while !content.is_empty() {
            if polls {
                stream.subscribe().block();
            }
            let permit = if polls { stream.check_write()? as usize } else { 4096 };
            let chunk = content.split_off(..permit.min(content.len())).unwrap();
            if polls { stream.write(chunk) } else { stream.blocking_write_and_flush(chunk) }?;
        }
        stream.blocking_flush()
    };
    send().map_err(errno)
}

fn names(root: &Descriptor, path: &str) -> Answer<Vec<String>> {
    let (entries, mut names) = (open(root, path, "rd")?.read_directory()?, Vec::new());
    while let Some(entry) = entries.read_directory_entry()? {
        names.push(entry.name + if entry.type_ == DescriptorType::Directory { "/" } else { "" });
    }
    names.sort();
    Ok(names)
}

/// The number of files at any depth and their size, with a stat of each as `du` makes it.
fn walk(root: &Descriptor, folder: &str) -> Answer<(u64, u64)> {
    names(root, folder)?.iter().try_fold((0, 0), |(files, size), name| {
        let path = format!("{folder}/{}", name.trim_end_matches('/'));
        let stat = root.stat_at(NO_LINKS, &path)?;
        let inside = if stat.type_ == DescriptorType::Directory {
            walk(root, &path)?
        } else {
            (1, stat.size)
        };
        Ok((files + inside.0, size + inside.1))
    })
}

/// Makes a folder and those above it, as `mkdir -p` does.
fn make_folders(root: &Descriptor, path: &str) -> Answer<()> {
    let ends = path.match_indices('/').map(|(slash, _)| slash).chain([path.len()]);
    ends.map(|end| root.create_directory_at(&path[..end]))
        .find(|made| made.is_err_and(|code| code != ErrorCode::Exist))
        .unwrap_or(Ok(()))
}

/// Writes all of stdin.
fn write_input(stream: &OutputStream) -> Answer<()> {
    let input = stdin::get_stdin();
    while let Ok(chunk) = input.blocking_read(64 << 10) {
        write(stream, &chunk, true)?;
    }
    Ok(())
}

fn on_file(file: &Descriptor, call: &[&str]) -> Answer {
    let done = |()| "ok".to_owned();
    match *call {
        ["pread", offset, most] => {
            file.read(number(most), number(offset)).map(|(it, _)| shown(&it))
        }
        [name @ ("read" | "poll-read"), offset, most] => {
            let mut content = Vec::new();
            read(file, number(offset), number(most), name != "read", |chunk| {
                content.extend(chunk)
            })?;
            Ok(shown(&content))
        }
        ["drain"] => {
            let mut size = 0;
            read(file, 0, u64::MAX, false, |chunk| size += chunk.len() as u64)
                .map(|()| size.to_string())
        }
        ["text", offset, most] => {
            let mut content = Vec::new();
            read(file, number(offset), number(most), false, |chunk| content.extend(chunk))?;
            Ok(String::from_utf8_lossy(&content).into())
        }
        ["write-input", offset] => write_input(&file.write_via_stream(number(offset))?).map(done),
        ["append-input"] => write_input(&file.append_via_stream()?).map(done),
        ["pwrite", offset, content] => {
            file.write(&bytes(content), number(offset)).map(|it| it.to_string())
        }
        [name @ ("write" | "poll-write"), offset, content] => {
            write(&file.write_via_stream(number(offset))?, &bytes(content), name != "write")
                .map(done)
        }
        ["append", content] => write(&file.append_via_stream()?, &bytes(content), false).map(done),
        ["resize", size] => file.set_size(number(size)).map(done),
        ["sync"] => file.sync().map(done),
        ["fstat"] => file.stat().map(status),
        ["fopen", path] => open(file, path, "r").map(drop).map(done),
        _ => panic!(),
    }
}

fn answer(root: &Descriptor, files: &mut HashMap<String, Descriptor>, call: &[&str]) -> Answer {
    match *call {
        ["open", slot, path, letters] => {
            files.remove(slot);
            open(root, path, letters).map(|file| drop(files.insert(slot.into(), file)))
        }
        ["close", slot] => files.remove(slot).map(drop).ok_or(ErrorCode::BadDescriptor),
        ["stat", path] => return root.stat_at(NO_LINKS, path).map(status),
        ["list", path] => return names(root, path).map(|names| names.join(" ")),
        ["lines", path] => return names(root, path).map(|names| names.join("\n")),
        ["walk", path] => return walk(root, path).map(|counts| format!("{counts:?}")),
        ["mkdir", path] => root.create_directory_at(path),
        ["mkdirs", path] => make_folders(root, path),
        ["rmdir", path] => root.remove_directory_at(path),
        ["unlink", path] => root.unlink_file_at(path),
        ["rename", from, to] => root.rename_at(from, root, to),
        ["link", from, to] => root.link_at(NO_LINKS, from, root, to),
        ["symlink", from, to] => root.symlink_at(from, to),
        ["readlink", path] => return root.readlink_at(path),
        ["wait"] => stdin::get_stdin().blocking_read(1).map(drop).map_err(errno),
        ["trap"] => panic!(),
        ["spin"] => loop {
            std::hint::spin_loop();
        },
        [name, slot, ref rest @ ..] => {
            return on_file(
                files.get(slot).ok_or(ErrorCode::BadDescriptor)?,
                &[&[name], rest].concat(),
            );
        }
        _ => panic!(),
    }
    .map(|()| "ok".into())
}

struct FileCalls;

wasip2::cli::command::export!(FileCalls);

impl wasip2::exports::cli::run::Guest for FileCalls {
    fn run() -> Result<(), ()> {
        let ((root, _), mut files) = (preopens::get_directories().pop().ok_or(())?, HashMap::new());
        let mut calls = environment::get_arguments().into_iter().skip(1).peekable();
        let is_strict = calls.next_if_eq("strict").is_some();
        let has_failed = calls.any(|call| {
            if call == "fail" {
                return true;
            }
            let words = Vec::from_iter(call.split(if call.contains('\t') { '\t' } else { ' ' }));
            let line = answer(&root, &mut files, &words);
            let ends_here = is_strict && line.is_err();
            let line = line.unwrap_or_else(|code| format!("!{}", code.name()));
            writeln!(stdout::get_stdout(), "{line}").unwrap();
            ends_here
        });
        // Many programs end with files open.
        forget(files);
        if has_failed { Err(()) } else { Ok(()) }
    }
}
