//! Back ends that stand around another.

/// Methods that only ask `self.inner`.
macro_rules! pass_on {
    ($layer:ty { $($own:tt)* } now { $($now:ident($($given:ident: $is:ty),*) -> $gives:ty;)* }
        later { $($later:ident($($argument:ident: $type:ty),*) -> $answer:ty;)* }) => {
        #[$crate::backend::async_trait]
        impl $crate::backend::Backend for $layer {
            $($own)*
            $(fn $now(&self, $($given: $is),*) -> $gives {
                self.inner.$now($($given),*)
            })*
            $(async fn $later(&self, cx: &Context, $($argument: $type),*) -> Result<$answer> {
                self.inner.$later(cx, $($argument),*).await
            })*
        }
    };
}

/// Implements `Backend` for a type with a field `inner`. The methods that neither move nor change a
/// blob are passed on; the layer gives the others. Their types must be in scope.
macro_rules! impl_layer {
    ($layer:ty { $($own:tt)* }) => {
        $crate::backend::pass_on!($layer { $($own)* } now {
            traits() -> $crate::backend::Traits;
            delete_batch_size() -> usize;
            check_metadata(metadata: &Pairs) -> Result<()>;
            check_tags(tags: &Pairs) -> Result<()>;
            check_storage(storage: &$crate::backend::Storage) -> Result<()>;
            lists_from_key(cx: &Context, path: &BlobPath) -> bool;
            os_path(cx: &Context, path: &BlobPath) -> Result<Option<PathBuf>>;
            default_fields(cx: &Context) -> Vec<(String, String)>;
        } later {
            stat(path: &BlobPath, version: Option<&str>) -> Stat;
            list(prefix: &BlobPath, request: &PageRequest) -> Page;
            make_dir(folder: &BlobPath) -> ();
            tags(path: &BlobPath, version: Option<&str>) -> Pairs;
            properties(blob: &Stat, is_edit: bool) -> $crate::backend::Properties;
            acl(path: &BlobPath) -> String;
            digests(path: &BlobPath) -> Vec<$crate::backend::Digest>;
            undelete(path: &BlobPath, version: Option<&str>) -> Option<Written>;
            buckets(beside: &BlobPath) -> Vec<Entry>;
            make_bucket(root: &BlobPath) -> ();
            version_expiry(folder: &BlobPath) -> Option<u32>;
            set_version_expiry(folder: &BlobPath, days: Option<u32>) -> ();
            presign(path: &BlobPath, method: Method, lifetime: Duration) -> String;
            clear_leftovers(destination: &BlobPath, keys: &[String]) -> ();
            abort_upload(path: &BlobPath, id: &str) -> ();
        });
    };
}
pub(crate) use {impl_layer, pass_on};
