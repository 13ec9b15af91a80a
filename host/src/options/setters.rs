//! Setters that several option types share.

macro_rules! setters {
    ($($group:ident $(($($field:tt)*))?),*) => { $(setters!(@$group $($($field)*)?);)* };
    (@attributes) => {
        setters!(headers_and_metadata);

        /// Adds one tag.
        pub fn tag(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
            self.attributes.tags.insert(name.into(), value.into());
            self
        }

        /// Sets the storage class or access tier, such as `STANDARD_IA`, `Cool` or `NEARLINE`.
        pub fn storage_class(mut self, class: impl Into<String>) -> Self {
            self.attributes.storage.class = Some(class.into());
            self
        }

        /// Sets how S3 encrypts the blob: `AES256`, `aws:kms` or `aws:kms:dsse`.
        pub fn sse(mut self, method: impl Into<String>) -> Self {
            self.attributes.storage.sse = Some(method.into());
            self
        }

        /// Encrypts with this KMS key or, on Azure, in this encryption scope.
        pub fn sse_kms_key_id(mut self, key: impl Into<String>) -> Self {
            self.attributes.storage.kms_key_id = Some(key.into());
            self
        }

        /// Sets a canned ACL, such as `public-read` or `bucket-owner-full-control`.
        pub fn acl(mut self, acl: impl Into<String>) -> Self {
            self.attributes.storage.acl = Some(acl.into());
            self
        }
    };
    (@headers_and_metadata) => {
        /// Sets `content-type`, which is otherwise the source's, or guessed from the suffix.
        pub fn content_type(self, value: impl Into<String>) -> Self {
            self.header(Attributes::CONTENT_TYPE, value)
        }

        /// Sets one of [`Attributes::HEADERS`].
        pub fn header(mut self, name: &str, value: impl Into<String>) -> Self {
            self.attributes.headers.insert(name.to_ascii_lowercase(), value.into());
            self
        }

        /// Adds one item of metadata.
        pub fn metadata(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
            self.attributes.metadata.insert(name.into(), value.into());
            self
        }
    };
    (@create_only) => {
        /// Fails with `AlreadyExists` instead of replacing a blob.
        pub fn create_only(mut self) -> Self {
            self.condition = Condition::CreateOnly;
            self
        }
    };
    (@if_match) => {
        /// Fails with `PreconditionFailed` unless the blob to replace has this ETag.
        pub fn if_match(mut self, etag: &str) -> Self {
            self.condition = Condition::IfMatch(unquote_etag(etag));
            self
        }
    };
    (@version) => {
        /// Reads this version instead of the latest.
        pub fn version_id(mut self, id: impl Into<String>) -> Self {
            self.version_id = Some(id.into());
            self
        }
    };
    (@selection) => {
        /// Takes only files that match this pattern, which is relative to the folder and finds its
        /// own depth.
        pub fn glob(mut self, pattern: impl Into<String>) -> Self {
            self.selection.glob = Some(pattern.into());
            self
        }

        /// Takes only entries that pass this filter, and any given before it.
        pub fn filter(mut self, filter: Filter) -> Self {
            let earlier = self.selection.filter.take();
            self.selection.filter = earlier.into_iter().chain([filter]).reduce(Filter::and);
            self
        }
    };
    (@patterns) => {
        /// With any such glob, only files that match one take part. A pattern without a slash
        /// matches at any depth, and one that matches a folder matches all that is in it.
        pub fn include(mut self, pattern: impl Into<String>) -> Self {
            self.settings.include.push(pattern.into());
            self
        }

        /// Leaves matching files alone, and enters no matching folder. It wins over
        /// [`include`](Self::include).
        pub fn exclude(mut self, pattern: impl Into<String>) -> Self {
            self.settings.exclude.push(pattern.into());
            self
        }
    };
    (@preserve $($field:ident).+) => {
        /// Gives each copy on a disk its source's times, mode, owner and extended attributes, as
        /// far as the process may. A download takes the blob's time.
        pub fn preserve(mut self, preserve: bool) -> Self {
            self.$($field).+ = preserve;
            self
        }
    };
    (@copying) => {
        setters!(preserve(settings.preserve));

        /// Skips a file that the destination has already, whatever it holds.
        pub fn skip_existing(mut self, skip: bool) -> Self {
            self.settings.skip_existing = skip;
            self
        }

        /// Skips a blob that is archived and cannot be read, which is otherwise a failure.
        pub fn skip_archived(mut self, skip: bool) -> Self {
            self.settings.skip_archived = skip;
            self
        }

        /// With `true`, copies what lies behind links to folders too. With `false`, skips every
        /// link. Nothing is ever deleted through a link.
        pub fn follow_symlinks(mut self, follow: bool) -> Self {
            self.settings.follow_symlinks = Some(follow);
            self
        }
    };
    (@whole_root) => {
        /// Confirms an operation that empties a whole bucket or root.
        pub fn whole_root(mut self, confirmed: bool) -> Self {
            self.settings.whole_root = confirmed;
            self
        }
    };
    (@dry_run) => {
        /// Changes nothing, and tells each action through
        /// [`Client::with_progress`](crate::Client::with_progress).
        pub fn dry_run(mut self, dry_run: bool) -> Self {
            self.dry_run = dry_run;
            self
        }
    };
}
pub(super) use setters;
