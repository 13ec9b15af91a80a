//! Small reads through blob-path, and through the SDK that it is built on.

use aws_config::BehaviorVersion;
use bench_workload::reads::Reads;
use bench_workload::{Figures, Result};
use blob_path::Client;

pub async fn through_blob_path(reads: Reads) -> Result<Figures> {
    let client = Client::from_env().await?;
    let paths = reads.keys.iter().map(|key| client.parse(&format!("s3://{}/{key}", reads.bucket)));
    let paths = paths.collect::<blob_path::Result<Vec<_>>>()?;
    reads.measure(async |index| Ok(client.read(&paths[index]).await?)).await
}

pub async fn through_sdk(reads: Reads) -> Result<Figures> {
    let http = aws_smithy_http_client::Builder::new().build_http();
    let shared = aws_config::defaults(BehaviorVersion::latest()).http_client(http).load().await;
    let config = aws_sdk_s3::config::Builder::from(&shared).force_path_style(true);
    let client = aws_sdk_s3::Client::from_conf(config.build());
    let read = async |index: usize| {
        let reply =
            client.get_object().bucket(&reads.bucket).key(&reads.keys[index]).send().await?;
        Ok(reply.body.collect().await?.into_bytes())
    };
    reads.measure(read).await
}
