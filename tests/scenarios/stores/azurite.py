"""Azurite, through Azure's SDK."""

from azure.storage.blob import ContainerClient, ContentSettings, StandardBlobTier

from stores.common import Listed, as_utf8, bucket_name

ACCOUNT = "devstoreaccount1"
# The emulator's published key.
KEY = "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw=="
HEADERS = "content_type", "cache_control", "content_disposition"
MARKER = {"hdi_isfolder": "true"}


def _connection_string(url):
    return f"AccountName={ACCOUNT};AccountKey={KEY};BlobEndpoint={url}/{ACCOUNT}"


class Azurite:
    def __init__(self, url):
        self.url, name = url, bucket_name()
        self.root = f"az://{name}@{ACCOUNT}/"
        self._container = ContainerClient.from_connection_string(_connection_string(url), name)
        self._container.create_container()

    def variables(self, url):
        return {"AZURE_STORAGE_CONNECTION_STRING": _connection_string(url)}

    def _blob(self, key):
        return self._container.get_blob_client(key.removesuffix("/"))

    def put(self, key, content, metadata=None, tags=None, storage_class=None, **headers):
        assert headers.keys() <= set(HEADERS)
        self._blob(key).upload_blob(
            content,
            overwrite=True,
            metadata=MARKER if key.endswith("/") else metadata,
            tags=tags,
            standard_blob_tier=storage_class and StandardBlobTier(storage_class),
            content_settings=ContentSettings(**headers),
        )

    def get(self, key):
        download = self._blob(key).download_blob()
        return download.readall(), _Members(self._blob(key), download.properties)

    def tags(self, key):
        return self._blob(key).get_blob_tags()

    def delete(self, key):
        self._blob(key).delete_blob()

    def list(self, prefix):
        # The marker of the folder itself has no slash.
        blobs = self._container.list_blobs(prefix.removesuffix("/"), include=["metadata"])
        return {
            it.name + "/" * (it.metadata == MARKER): Listed(it.etag, it.last_modified.timestamp())
            for it in blobs
        }


class _Members(dict):
    """A download tells all but the tier, which takes a request of its own."""

    def __init__(self, blob, properties):
        headers = {name: as_utf8(properties.content_settings[name]) for name in HEADERS}
        super().__init__(headers, metadata=properties.metadata)
        self._blob = blob

    def __missing__(self, member):
        assert member == "storage_class", member
        return self._blob.get_blob_properties().blob_tier
