//! Back ends that stand around another.

/// Implements `Backend` for a type with a field `inner`. The methods that neither move nor change a
/// blob are passed on; the layer gives the others. Their types must be in scope.
macro_rules! impl_layer {
    ($layer:ty { $($own:tt)* }) => {
        #[async_trait]
        impl Backend for $layer {
            $($own)*

            async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
                self.inner.stat(cx, path, version).await
            }

            async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
                self.inner.list(cx, prefix, request).await
            }

            fn delete_batch_size(&self) -> usize {
                self.inner.delete_batch_size()
            }

            async fn make_dir(&self, cx: &Context, folder: &BlobPath) -> Result<()> {
                self.inner.make_dir(cx, folder).await
            }

            async fn tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
                self.inner.tags(cx, path, version).await
            }

            fn check_metadata(&self, metadata: &Pairs) -> Result<()> {
                self.inner.check_metadata(metadata)
            }

            fn check_tags(&self, tags: &Pairs) -> Result<()> {
                self.inner.check_tags(tags)
            }

            async fn version_expiry(&self, cx: &Context, folder: &BlobPath) -> Result<Option<u32>> {
                self.inner.version_expiry(cx, folder).await
            }

            async fn set_version_expiry(&self, cx: &Context, folder: &BlobPath, days: Option<u32>) -> Result<()> {
                self.inner.set_version_expiry(cx, folder, days).await
            }

            async fn presign(&self, cx: &Context, path: &BlobPath, method: Method, lifetime: Duration) -> Result<String> {
                self.inner.presign(cx, path, method, lifetime).await
            }

            fn os_path(&self, cx: &Context, path: &BlobPath) -> Result<Option<PathBuf>> {
                self.inner.os_path(cx, path)
            }

            async fn clear_leftovers(&self, cx: &Context, destination: &BlobPath, keys: &[String]) -> Result<()> {
                self.inner.clear_leftovers(cx, destination, keys).await
            }

            fn default_fields(&self, cx: &Context) -> Vec<(String, String)> {
                self.inner.default_fields(cx)
            }

            fn service(&self) -> Option<&dyn crate::backend::service::Service> {
                self.inner.service()
            }
        }
    };
}
pub(crate) use impl_layer;
