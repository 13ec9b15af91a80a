//! The steps of moving one file. Its source goes only once the copy is confirmed, and only if it is
//! still what was copied.

use super::wit::{Answer, Copied, Step, Version};
use crate::{Error, ErrorKind, Result};

/// S3 tells the time to the second.
const ONE_SECOND: u64 = 1_000_000_000;

/// The step that a move is waiting for.
pub enum Stage {
    /// Both ends are looked at, since they may be one blob that is reached in two ways.
    Comparing,
    Taking,
    /// The source is looked at, since its store may not guard the delete.
    Checking(Copied),
    Deleting(Copied),
    /// The delete was refused. A missing blob can fail the condition, as after a lost reply.
    Rechecking(Copied, Error),
}

#[allow(clippy::large_enum_variant, reason = "it is only returned, and never stored")]
pub enum Next {
    Step(Stage, Step),
    End(Result<Copied>),
}

impl Version {
    /// Whether two looks at one name saw one version. Without ETags, the size and time must do.
    fn is_unchanged(&self, now: &Self) -> bool {
        self.etag == now.etag
            && (self.etag.is_some() || (self.size, self.modified) == (now.size, now.modified))
    }

    /// Whether blobs of one key on two connections could be the same one.
    fn may_be(&self, other: &Self) -> bool {
        let apart = self.modified.unwrap_or(0).abs_diff(other.modified.unwrap_or(0));
        self.etag == other.etag && apart < ONE_SECOND
    }
}

fn changed() -> Error {
    Error::new(ErrorKind::PreconditionFailed, "has changed since it was copied")
}

/// The end of a move whose copy has arrived, and whose source stays.
fn kept(error: Error) -> Next {
    Next::End(Err(error.hint("it was copied, and is kept at the source too")))
}

fn delete(copied: Copied) -> Next {
    let step = Step::Delete(copied.source.etag.clone());
    Next::Step(Stage::Deleting(copied), step)
}

impl Stage {
    pub fn first(may_be_one_blob: bool) -> (Self, Step) {
        if may_be_one_blob { (Self::Comparing, Step::Compare) } else { (Self::Taking, Step::Take) }
    }

    pub fn next(self, answer: Result<Answer>, guards_deletes: bool) -> Next {
        match (self, answer) {
            // The delete would remove the only copy.
            (Self::Comparing, Ok(Answer::Seen((Some(ours), Some(theirs)))))
                if ours.may_be(&theirs) =>
            {
                let message = "the source and the destination may be the same file";
                Next::End(Err(Error::invalid_path(message)))
            }
            (Self::Comparing, Ok(Answer::Seen(_))) => Next::Step(Self::Taking, Step::Take),
            (Self::Taking, Ok(Answer::Copied(copied))) => {
                if guards_deletes && copied.source.etag.is_some() {
                    return delete(copied);
                }
                Next::Step(Self::Checking(copied), Step::Look)
            }
            (Self::Checking(copied), Ok(Answer::Seen((Some(now), _)))) => {
                if copied.source.is_unchanged(&now) { delete(copied) } else { kept(changed()) }
            }
            (Self::Deleting(copied), Err(error)) if error.kind == ErrorKind::PreconditionFailed => {
                Next::Step(Self::Rechecking(copied, error), Step::Look)
            }
            (Self::Deleting(copied), Ok(Answer::Deleted))
            | (Self::Checking(copied) | Self::Rechecking(copied, _), Ok(Answer::Seen((None, _)))) => {
                Next::End(Ok(copied))
            }
            (Self::Rechecking(_, refusal), _) => kept(Error { code: refusal.code, ..changed() }),
            (Self::Checking(_) | Self::Deleting(_), Err(error)) => kept(error),
            (_, answer) => Next::End(answer.and_then(Answer::result)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blobs::wit::Written;

    fn version(etag: Option<&str>, modified: i64) -> Version {
        Version { etag: etag.map(String::from), size: 1, modified: Some(modified) }
    }

    fn copied(source: Version) -> Result<Answer> {
        let written = Written { size: 1, etag: None, version_id: None, dropped: Vec::new() };
        Ok(Answer::Copied(Copied { source, written }))
    }

    fn seen(source: Option<Version>) -> Result<Answer> {
        Ok(Answer::Seen((source, None)))
    }

    /// The steps that these answers lead to, and how the move ends.
    fn play(mut stage: Stage, guards_deletes: bool, answers: Vec<Result<Answer>>) -> String {
        let mut told = String::new();
        for answer in answers {
            match stage.next(answer, guards_deletes) {
                Next::Step(next, step) => {
                    told += &format!("{step:?}, ").replace("Step::", "");
                    stage = next;
                }
                Next::End(result) => {
                    return told + &result.map_or_else(|it| it.message, |_| "ok".into());
                }
            }
        }
        told
    }

    #[test]
    fn a_store_that_does_not_guard_its_deletes_is_looked_at_first() {
        for (copy, now, expected) in [
            (version(Some("a"), 1), Some(version(Some("a"), 2)), r#"Look, Delete(Some("a")), "#),
            (
                version(Some("a"), 1),
                Some(version(Some("b"), 1)),
                "Look, has changed since it was copied",
            ),
            (version(None, 1), Some(version(None, 1)), "Look, Delete(None), "),
            (version(None, 1), Some(version(None, 2)), "Look, has changed since it was copied"),
            (version(None, 1), None, "Look, ok"),
        ] {
            let guards_deletes = copy.etag.is_none();
            assert_eq!(
                play(Stage::Taking, guards_deletes, vec![copied(copy), seen(now)]),
                expected
            );
        }
    }

    #[test]
    fn a_refused_delete_counts_only_if_the_source_is_gone() {
        for (now, end) in
            [(None, "ok"), (Some(version(Some("b"), 1)), "has changed since it was copied")]
        {
            let answers = vec![copied(version(Some("a"), 1)), Err(changed()), seen(now)];
            assert_eq!(
                play(Stage::Taking, true, answers),
                format!(r#"Delete(Some("a")), Look, {end}"#)
            );
        }
    }

    #[test]
    fn ends_that_look_alike_are_never_taken() {
        let ends = |later| {
            Ok(Answer::Seen((Some(version(Some("a"), 0)), Some(version(Some("a"), later)))))
        };
        assert!(play(Stage::Comparing, true, vec![ends(999)]).contains("may be the same file"));
        assert_eq!(play(Stage::Comparing, true, vec![ends(2_000_000_000)]), "Take, ");
    }
}
