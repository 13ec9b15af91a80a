//! The service's own reason for a failure, less any secret, and the hint that fits a denial.

const MAX_REASON: usize = 500;
/// The shortest run of Base64 or hex that is taken for a secret.
const MIN_SECRET: usize = 24;

/// Words of a denial's code or reason, in lower case, and the hint for them. The first match counts.
#[rustfmt::skip]
const HINTS: [(&[&str], &str); 7] = [
    (&["kms:", "kms key", "encryption key", "keyvault"], "the role needs that right on the key too"),
    (&["retention", "object lock", "legal hold", "legalhold", "immutab", "worm", "hold and cannot"],
        "the blob is protected until its retention or hold ends"),
    (&["authorizationfailure", "ipmismatch", "vpc", "organization's policy"],
        "check the store's firewall and network rules"),
    (&["requester pays", "userprojectmissing"], "add --request-payer"),
    (&["keybasedauthenticationnotpermitted"], "unset the account's key, and sign in with Entra ID"),
    (&["blockpublicacls", "publicaccessprevention", "public access prevention"], "the bucket blocks public ACLs"),
    (&["authorizationpermissionmismatch"],
        "grant a role such as Storage Blob Data Contributor, or the permission in the SAS"),
];

/// Stands for the credentials' description where none are sent.
pub const ANONYMOUS: &str = "that the store is public, or leave out --no-sign-request";

/// Whether a word could be a key, a token or a signature.
fn is_secret(word: &str) -> bool {
    let lower = word.to_ascii_lowercase();
    let is_random = |run: &str| {
        let has = |test: fn(&u8) -> bool| run.as_bytes().iter().any(test);
        let is_mixed = has(u8::is_ascii_uppercase) && has(u8::is_ascii_lowercase);
        run.len() >= MIN_SECRET
            && has(u8::is_ascii_digit)
            && (is_mixed || run.bytes().all(|it| it.is_ascii_hexdigit()))
    };
    let is_name = lower.trim_start_matches(['"', '\'']).starts_with("arn:");
    ["signature=", "sig=", "credential=", "token=", "secret=", "key="]
        .iter()
        .any(|it| lower.contains(it))
        || (!is_name
            && word
                .split(|c: char| !c.is_ascii_alphanumeric() && !"+/=".contains(c))
                .any(is_random))
}

/// Removes the query from each URL in the text, as it may be a signature.
pub fn without_queries(text: &str) -> String {
    let words = text.split(' ').map(|word| match word.split_once('?') {
        Some((url, _)) if url.contains('/') => url,
        _ => word,
    });
    words.collect::<Vec<_>>().join(" ")
}

/// The first line of a service's message, without whatever could be a secret.
pub fn readable_reason(message: &str) -> String {
    let line = without_queries(message.lines().next().unwrap_or_default());
    let words = line.split_whitespace().map(|word| if is_secret(word) { "[hidden]" } else { word });
    Vec::from_iter(words).join(" ").trim_end_matches('.').chars().take(MAX_REASON).collect()
}

/// The hint that fits a refusal's code and reason, if one does.
pub fn hint(code: &str, reason: &str) -> Option<&'static str> {
    let said = format!("{code} {reason}").to_ascii_lowercase();
    HINTS
        .iter()
        .find(|(words, _)| words.iter().any(|word| said.contains(word)))
        .map(|(_, hint)| *hint)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reason_keeps_names_and_loses_secrets() {
        let denial = "User: arn:aws:sts::123456789012:assumed-role/AWSReservedSSO1Reader2024abcdef/job is not \
            authorized to perform: kms:Decrypt on resource: \"arn:aws:kms:us-east-1:123456789012:key/1234abcd-12ab\"";
        assert_eq!(readable_reason(denial), denial);
        for secret in [
            "'q3Zx8LmN0pQrStUvWxYz1234abcd+/EFGH5678ijkl='",
            "Signature=abc",
            "(0123456789abcdef0123456789abcdef)",
            "eyJhbGciOiJSUzI1NiIsInR5cCI6IkpXVCJ9.e30.x",
        ] {
            assert_eq!(
                readable_reason(&format!("bad {secret} given.\nmore")),
                "bad [hidden] given"
            );
        }
    }
}
