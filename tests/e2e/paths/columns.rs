//! The algebra on whole columns.

use blob_path::columns::{Column, Style};

use crate::support::*;

fn column(rows: &[&str]) -> Column {
    rows.iter().collect()
}

#[test]
fn a_column_answers_as_its_paths_do() {
    let rows = [
        "s3://b/d/a.txt",
        "s3://b/d//e/",
        "s3://b2/",
        "S3A://b/x",
        "local://f.tar.gz",
        "https://b.s3.eu-west-1.amazonaws.com/a%20b",
        "s3://b/y",
    ];
    for attribute in
        ["name", "stem", "suffix", "parent", "key", "uri", "region", "arn", "folder_path"]
    {
        let answers = column(&rows).get(attribute, Style::Posix).unwrap();
        let expected = rows.map(|row| path(row).attribute(attribute).unwrap_or_default());
        assert_eq!(answers.iter().collect::<Vec<_>>(), expected, "{attribute}");
    }
}

#[test]
fn plain_paths_are_joined_and_changed_in_their_own_style() {
    let edit = |rows, part, values, style| {
        column(rows)
            .edit(part, &column(values), style)
            .unwrap()
            .iter()
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(edit(&["a/./b/", "s3://b/d"], "join", &["f"], Style::Posix), "a/b/f s3://b/d/f");
    assert_eq!(edit(&["d"], "join", &["f", "/abs"], Style::Posix), "d/f /abs");
    assert_eq!(edit(&[r"c:\d\f.txt"], "suffix", &[".png"], Style::Windows), r"c:\d\f.png");
    assert_eq!(edit(&["/d/e/f"], "relative_to", &["/d"], Style::Posix), "e/f");
}

#[test]
fn a_bad_row_is_named() {
    let error = column(&["local://ok", "local://../out"]).get("name", Style::Posix).unwrap_err();
    assert_eq!(error.path(), Some("local://../out"));
}
