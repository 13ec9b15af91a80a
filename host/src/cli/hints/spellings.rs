//! The flags and commands of the aws CLI, rclone and coreutils that we lack, and what to do
//! instead.

/// The table of hints. A row has the words, the commands of ours for which the hint holds (all, if
/// none is named), and the hint. The first row that fits counts.
#[rustfmt::skip]
const SPELLINGS: &[(&str, &str, &str)] = &[
    // Commands.
    ("s3 s3api", "", "leave it out: the path names the cloud, as in blob-path ls s3://bucket"),
    ("copy", "", "use cp -r for a folder's contents, or sync to skip what is unchanged"),
    ("copyto upload download get put", "", "use cp"),
    ("move moveto rename", "", "use mv, with -r for a folder"),
    ("delete deletefile del remove unlink", "", "use rm, with -r for a folder"),
    ("purge", "", "use rm -r"),
    ("rmdir rmdirs", "", "use rm, which removes an empty folder"),
    ("list lsf lsd dir", "", "use ls; --glob '*/' gives folders alone"),
    ("lsl", "", "use ls -r -l"),
    ("lsjson", "", "use ls --json"),
    ("tree find", "", "use ls -r, with --glob or --where"),
    ("size ncdu", "", "use du"),
    ("rcat pipe", "", "use cp - PATH"),
    ("link", "", "use presign"),
    ("check", "", "use sync --delete --dry-run, which lists what differs"),
    ("bisync", "", "there is no two-way sync; sync goes one way"),
    ("touch", "", "use cp /dev/null PATH for an empty blob"),
    ("head head-object md5sum", "", "use stat, or cat --range for the first bytes"),
    ("mb", "", "use mkdir s3://BUCKET"),
    ("rb", "", "buckets are removed with the cloud's own tools; rm -r --yes empties one"),
    ("config configure", "", "each cloud is set up by its own variables and files"),
    ("completion", "", "use completions"),
    ("version", "", "use --version"),

    // What is copied.
    ("--dryrun", "", "use --dry-run"),
    ("-n", "sync rm setmeta", "use --dry-run"),
    ("--no-clobber --ignore-existing --skip-existing", "sync", "use --no-overwrite"),
    ("--ignore-existing --skip-existing --immutable", "cp mv", "use --no-overwrite to skip files that exist, or --no-clobber to fail"),
    ("--immutable", "sync", "use --no-overwrite, which skips files that exist"),
    ("-r -R --recursive", "sync du", "leave it out: this command always takes the whole tree"),
    ("--delete", "cp mv", "use sync --delete"),
    ("--delete-after --delete-before --delete-during", "", "use sync --delete, which deletes after all is copied"),
    ("--delete-excluded", "", "excluded files are never deleted; use rm -r --include PATTERN for them"),
    ("--delete-empty-src-dirs --rmdirs --create-empty-src-dirs", "", "leave it out: empty folders are copied to a disk, and go with a move or rm -r"),
    ("--size-only", "cp mv", "use sync --size-only"),
    ("--exact-timestamps --checksum -c --ignore-size --modify-window --use-server-modtime", "", "sync, and cp --if-changed, go by ETags and checksums, and need no flag"),
    ("--update -u", "", "clocks are never compared, so a newer destination is not spared; --no-overwrite spares every file"),
    ("--backup-dir --suffix --backup -b", "cp mv sync", "no backups are made; turn on the bucket's versions, or copy the destination first"),
    ("--track-renames", "", "renames are not tracked: the file is copied, and sync --delete removes its old name"),
    ("--remove-source-files", "", "use mv -r"),
    ("--ignore-errors", "", "a tree goes on past a failed file, but a failed sync deletes nothing"),
    ("-d --dir", "rm", "leave it out: rm removes an empty folder"),
    ("-t --target-directory", "cp mv", "give the folder last, with a trailing slash"),
    ("-P", "cp mv", "-v names each file, as rclone's -P would; links are never copied as links, and --no-follow-symlinks skips them"),
    ("--ignore-times -I --no-check-dest", "", "use cp -r, which copies every file"),
    ("-f --force", "cp mv sync", "leave it out: files are replaced unless --no-overwrite is given"),
    ("-i --interactive", "", "use --dry-run to see first what would change"),
    ("--copy-links -L --dereference", "", "use --follow-symlinks on cp, mv or sync"),
    ("--skip-links", "", "use --no-follow-symlinks on cp, mv or sync"),
    ("--links -l --no-dereference", "cp mv sync", "only mv on a disk keeps links as links; use --follow-symlinks or --no-follow-symlinks"),
    ("-a --archive", "cp", "use -r --preserve"),
    ("-a --archive --times --perms -M", "mv sync", "use --preserve"),
    ("-t", "sync", "use --preserve"),
    ("-M --times --perms", "cp", "use --preserve"),
    ("-T --no-target-directory", "", "leave it out: -r always puts the contents under the destination"),
    ("--parents -p", "mkdir", "leave it out: parents are always made"),

    // Choosing files.
    ("--exclude --include", "ls du", "use --glob or --where"),
    ("--glob --where", "sync", "use --include or --exclude"),
    ("--glob", "cat", "list the files with ls --glob, and give those to cat"),
    ("--filter --filter-from --exclude-from --include-from --files-from --files-from-raw", "", "repeat --exclude or --include, once for each pattern"),
    ("--min-size --max-size --min-age --max-age", "sync", "sync chooses by name alone; cp -r takes --where"),
    ("--min-size", "", "use --where 'size >= 1MiB'"),
    ("--max-size", "", "use --where 'size <= 1MiB'"),
    ("--min-age", "", "use --where 'modified < 2024-06-01' for files older than that"),
    ("--max-age", "", "use --where 'modified > 2024-06-01' for files newer than that"),
    ("--max-depth", "sync", "use --exclude '/*/' for one level, or --exclude '/*/*/' for two"),
    ("--ignore-case", "", "patterns mind case; write a class, as in '*.[jJ][pP][gG]'"),
    ("--exclude-if-present --one-file-system", "", "name each such folder with --exclude"),
    ("--max-depth", "", "use --glob '*' for one level, or --glob '{*,*/*}' for two"),
    ("--dirs-only", "", "use --glob '*/'"),
    ("--files-only", "", "use --glob '*'"),
    ("--max-items", "", "use ls --limit N"),
    ("--s3-versions", "", "use ls --versions"),

    // Headers, metadata and tags.
    ("--cache-control", "", "use --header cache-control=VALUE"),
    ("--content-disposition", "", "use --header content-disposition=VALUE"),
    ("--content-encoding", "", "use --header content-encoding=VALUE"),
    ("--content-language", "", "use --header content-language=VALUE"),
    ("--header-upload", "", "use --header NAME=VALUE"),
    ("--metadata-set", "", "use --metadata NAME=VALUE"),
    ("--metadata-directive --copy-props", "", "a copy keeps headers, metadata and tags; setmeta changes them in place"),
    ("--no-guess-mime-type", "", "use --content-type application/octet-stream"),
    ("--tag", "setmeta", "use the command tags"),
    ("--tags --tagging", "", "use --tag NAME=VALUE, once for each"),
    ("--expires-in --expire", "presign", "use --expires SECONDS"),
    ("--expires --website-redirect", "", "this header cannot be set; --header lists those that can"),
    ("--acl --grants --s3-acl", "", "cp, mv and sync set a canned ACL with --acl"),
    ("--storage-class --s3-storage-class", "", "cp, mv and sync set the class with --storage-class"),
    ("--sse --sse-c --sse-c-key --sse-kms-key-id --sse-c-copy-source --sse-c-copy-source-key", "", "cp, mv and sync take --sse and --sse-kms-key-id; a key that the client holds is not supported"),
    ("--checksum-algorithm --checksum-mode --ignore-checksum", "", "leave it out: checksums are always sent and verified"),
    ("--force-glacier-transfer", "", "leave it out: a blob that has been restored is always read"),

    // Reaching the store.
    ("--s3-profile", "", "use --profile"),
    ("--s3-region", "", "use --region"),
    ("--endpoint --s3-endpoint", "", "use --endpoint-url"),
    ("--ca-bundle --ca-cert --no-verify-ssl --no-check-certificate", "", "name your certificate authority in SSL_CERT_FILE"),
    ("--config", "", "each cloud is set up by its own variables and files"),
    ("--transfers --checkers", "", "use --concurrency N"),
    ("--multi-thread-streams --s3-upload-concurrency", "", "use --part-concurrency N"),
    ("--s3-chunk-size --multi-thread-chunk-size --expected-size", "", "use --part-size SIZE; parts also grow by themselves"),
    ("--cli-read-timeout --cli-connect-timeout --contimeout", "", "use --timeout SECONDS"),
    ("--retries --low-level-retries", "", "each request is tried up to 8 times, and under throttling for --retry-time SECONDS"),
    ("--bwlimit", "", "there is no limit on bandwidth; lower --concurrency instead"),
    ("--fast-list --no-traverse --no-paginate --no-cli-pager", "", "leave it out: it is not needed"),
    ("--page-size", "", "only ls takes it"),

    // Output.
    ("--only-show-errors --no-progress", "", "use --quiet"),
    ("--progress -P --stats --progress-frequency --progress-multiline", "", "a terminal shows a bar by itself; -v names each file"),
    ("--output --use-json-log", "", "use --json"),
    ("--query", "", "use --json, or --where to choose entries"),
    ("--debug --log-level --log-file", "", "use -v, which names each file"),
    ("-s", "du", "leave it out: du always prints one total"),
    ("--human-readable", "du", "leave it out: du always prints a human size too"),
    ("--summarize", "", "use du for a count and a total"),
    ("--head --tail --offset --count", "", "use cat --range FIRST-LAST"),
];

/// The hint for a word that was given to this command, or in place of one.
pub fn hint(word: &str, command: &str) -> Option<&'static str> {
    let has = |list: &str, wanted: &str| list.split(' ').any(|item| item == wanted);
    let fits = |commands: &str| commands.is_empty() || has(commands, command);
    let row = SPELLINGS.iter().find(|(words, commands, _)| has(words, word) && fits(commands));
    row.map(|(.., hint)| *hint)
}
