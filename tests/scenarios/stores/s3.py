"""A server that speaks S3, through boto3."""

from urllib.parse import urlencode

import boto3
from botocore.config import Config

from stores.common import Listed, as_utf8, bucket_name

# boto3's names for a blob's members.
FIELDS = {
    "content_type": "ContentType",
    "cache_control": "CacheControl",
    "content_disposition": "ContentDisposition",
    "expires": "Expires",
    "redirect": "WebsiteRedirectLocation",
    "metadata": "Metadata",
    "storage_class": "StorageClass",
    "kms_key": "SSEKMSKeyId",
}


class S3:
    def __init__(self, url, key, secret):
        self.url, self._keys, self._bucket = url, (key, secret), bucket_name()
        self.root = f"s3://{self._bucket}/"
        # Blobs get no checksum beside their ETag, as with most tools.
        config = Config(
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        session = boto3.Session(key, secret, region_name="us-east-1")
        self._s3 = session.client("s3", endpoint_url=url, config=config)
        self._s3.create_bucket(Bucket=self._bucket)

    def variables(self, url):
        key, secret = self._keys
        return {"AWS_ENDPOINT_URL": url, "AWS_ACCESS_KEY_ID": key, "AWS_SECRET_ACCESS_KEY": secret}

    def put(self, key, content, tags=None, **members):
        fields = {FIELDS[member]: value for member, value in members.items()}
        if tags:
            fields["Tagging"] = urlencode(tags)
        if "kms_key" in members:
            fields["ServerSideEncryption"] = "aws:kms"
        self._s3.put_object(Bucket=self._bucket, Key=key, Body=content, **fields)

    def get(self, key):
        reply = self._s3.get_object(Bucket=self._bucket, Key=key)
        found = {member: reply.get(name) for member, name in FIELDS.items()}
        found["expires"] = reply.get("ExpiresString")
        if found["kms_key"]:
            found["kms_key"] = found["kms_key"].removeprefix("arn:aws:kms:")
        found["content_disposition"] = as_utf8(found["content_disposition"])
        return reply["Body"].read(), found

    def tags(self, key):
        reply = self._s3.get_object_tagging(Bucket=self._bucket, Key=key)
        return {tag["Key"]: tag["Value"] for tag in reply["TagSet"]}

    def delete(self, key):
        self._s3.delete_object(Bucket=self._bucket, Key=key)

    def list(self, prefix):
        reply = self._s3.list_objects_v2(Bucket=self._bucket, Prefix=prefix)
        assert not reply["IsTruncated"]
        return {
            it["Key"]: Listed(it["ETag"], it["LastModified"].timestamp())
            for it in reply.get("Contents", [])
        }
