//! `az://container@account.blob.core.windows.net/key`, and Azure's other spellings.

use super::{Definition, Kind, field, is_safe_in_host_name};
use crate::uri::{self, ParsedUri, Url};
use crate::{Path, Result};

const SCHEMES: &[&str] = &["az", "abfs", "abfss", "wasb", "wasbs"];
const PUBLIC_DOMAIN: &str = "core.windows.net";
/// The other clouds' domains. An account there is named by its whole host, which is given
/// credentials, so no other domain is valid.
const OTHER_DOMAINS: [&str; 3] = ["core.chinacloudapi.cn", "core.usgovcloudapi.net", ONELAKE];
const ONELAKE: &str = "fabric.microsoft.com";

pub fn kind() -> Kind {
    let definition = Definition {
        name: "blob-path-azure".into(),
        scheme: "az".into(),
        fields: vec![
            field("storage_account", "GEN_AZURE_BLOB_STORAGE_ACCOUNT"),
            field("container", "GEN_AZURE_BLOB_CONTAINER"),
        ],
        key_field: "name".into(),
        authority: "{container}@{storage_account}.blob.core.windows.net".into(),
        globally_unique: true,
        rooted: false,
    };
    Kind { definition, aliases: SCHEMES, parse_url, is_valid_field, attribute, authority }
}

fn is_valid_field(field: &str, value: &str) -> bool {
    match field {
        // The service's own containers are `$web`, `$root` and `$logs`.
        "container" => is_safe_in_host_name(value.strip_prefix('$').unwrap_or(value)),
        _ if value.contains('.') => account_of(value).is_some_and(|account| account == value),
        _ => is_safe_in_host_name(value),
    }
}

/// The account field for a host of the blob or the Data Lake service.
fn account_of(host: &str) -> Option<String> {
    let (name, service) = host.split_once('.').filter(|(name, _)| is_safe_in_host_name(name))?;
    match service.strip_prefix("blob.").or_else(|| service.strip_prefix("dfs."))? {
        PUBLIC_DOMAIN => Some(name.into()),
        ONELAKE if !name.ends_with("onelake") => None,
        domain => OTHER_DOMAINS.contains(&domain).then(|| [name, ".blob.", domain].concat()),
    }
}

fn authority(fields: &[String]) -> Option<String> {
    let [account, container] = fields else { return None };
    account.contains('.').then(|| [container, "@", account].concat())
}

fn parse_url(url: &Url) -> Option<Result<ParsedUri>> {
    if let Some(host) = url.web_host() {
        let account = account_of(&host)?;
        let (container, key) = uri::split_first(url.web_path());
        let fields = [Some(&*account), Some(container)];
        return Some(url.object_key(key, "versionid").map(|key| ParsedUri::new(&fields, key)));
    }
    SCHEMES.iter().find(|scheme| scheme.eq_ignore_ascii_case(url.scheme))?;
    let (authority, key) = uri::split_first(url.after_slashes()?);
    Some(Ok(match authority.split_once('@') {
        Some((container, host)) => {
            let host = host.to_ascii_lowercase();
            ParsedUri::new(&[Some(&account_of(&host).unwrap_or(host)), Some(container)], key)
        }
        None => ParsedUri::new(&[None, Some(authority)], key),
    }))
}

fn attribute(path: &Path, name: &str) -> Option<String> {
    let [account, container] = path.fields.as_slice() else { return None };
    let domain = if account.contains('.') { "" } else { ".blob.core.windows.net" };
    (name == "https_url")
        .then(|| format!("https://{account}{domain}/{container}/{}", uri::encode(&path.key)))
}
